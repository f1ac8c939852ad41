"""Whether one level's counts are the sums of other levels', and how unlikely that is by chance.

A group is the rows that agree in every other column. Evidence is counted in digits: a sum of
four digits that is matched exactly gives four, which chance does once in 10,000 tries.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, fields, replace

import numpy as np
from scipy import sparse

from marriage.arrays import Floats, Integers, Mask

_PRECISION = 1e-6  # relative: Stata stores single precision
_SAMPLE = 16  # groups, on which to try subsets before checking them on all
_MOST_ENUMERATED = 18  # levels
_MOST_SOLVED = 150


def rounding_unit(counts: Floats) -> float:
    """The largest number of which all counts are multiples, such as 1, 5 or 0.1."""
    for decimals in range(7):
        scaled = counts * 10**decimals
        if scaled.max(initial=0) < 2**53 and np.allclose(scaled, scaled.round(), 1e-7, 0):
            return max(int(np.gcd.reduce(scaled.round().astype(np.int64))), 1) / 10**decimals
    return 1e-7


@dataclass(frozen=True)
class Comparison:
    """A level's counts and its parts' sums, in the groups that have both."""

    found: Floats
    sums: Floats
    unit: Floats
    slack: Floats  # how far rounding can part the two

    @staticmethod
    def pooled(each: Sequence["Comparison"]) -> "Comparison":
        arrays = ([getattr(one, field.name) for one in each] for field in fields(Comparison))
        return Comparison(*map(np.concatenate, arrays))

    def __bool__(self) -> bool:
        return bool(self.found.any())

    @property
    def errors(self) -> Floats:
        return np.abs(self.found - self.sums)

    @property
    def exact(self) -> bool:
        return bool(self) and bool((self.errors <= _PRECISION * self.found).all())

    @property
    def fits(self) -> bool:
        """Equal but for rounding, where that is small beside the counts."""
        slight = self.errors.sum() <= 0.1 * self.found.sum()
        return bool(self) and bool(slight and (self.errors <= self.slack).all())

    @property
    def digits(self) -> float:
        """The evidence of a fit. Groups that repeat each other's counts add none."""
        window = self.unit * (1 + 2 * np.max(self.errors / self.unit, initial=0))
        return self._digits(window)

    @property
    def at_least(self) -> bool:
        """Whether the level is nowhere below the sum, as a total with unlisted parts would be."""
        enough = self.found.sum() >= 0.99 * self.sums.sum()
        return bool(self) and bool(enough and (self.found >= self.sums - self.slack).all())

    def near_digits(self, share: float) -> float:
        """The evidence that it is a total of which at most this share is unlisted."""
        close = self.found.sum() <= (1 + share) * self.sums.sum()
        return self._digits(2 * self.errors + self.slack) if close and self.at_least else 0.0

    @property
    def mostly_fits(self) -> bool:
        """In three groups or more, and in most of those whose counts are large enough to tell."""
        telling = self.found > 20 * self.slack
        hits = telling & (self.errors <= self.slack)
        enough = hits.sum() >= max(3, 0.6 * telling.sum())
        return bool(enough and np.log10(self.found[hits] / (2 * self.slack[hits])).sum() >= 6)

    def times(self, factor: float) -> "Comparison":
        return replace(self, found=factor * self.found, slack=factor * self.slack)

    def _digits(self, window: Floats) -> float:
        _, distinct = np.unique(self.found, return_index=True)
        return float(np.log10(np.maximum(self.found / window, 1))[distinct].sum())


class Counts:
    """One file's counts, with a row for each group and a column for each level."""

    def __init__(
        self, groups: Integers, levels: Integers, counts: Floats, size: int, unit: float
    ) -> None:
        shape = (int(groups.max(initial=-1)) + 1, size)
        self.unit = unit
        self._rows = sparse.csr_array((counts, (groups, levels)), shape=shape)
        self._columns = self._rows.tocsc()
        self._present = self._rows.copy()
        self._present.data[:] = 1
        self.sizes = np.bincount(levels, counts, size).astype(float)
        found, first = np.unique(levels, return_index=True)
        self._order = found[np.argsort(first)]
        self._last: tuple[bytes, Floats, Floats] = (b"", counts, counts)

    def covers(self, level: int) -> bool:
        """Whether the level has a row in nearly every group, as a total would."""
        return len(self._column(level)[0]) >= 0.75 * self._rows.shape[0]

    def most_digits(self, level: int) -> float:
        """The evidence that an exact fit would give."""
        return float(np.log10(np.maximum(np.unique(self._column(level)[1]) / self.unit, 1)).sum())

    def has_parts(self, parts: Mask) -> Mask:
        """For each group, whether it has a row for any of them."""
        return self._sums(parts)[1] > 0

    def compare(self, level: int, parts: Mask) -> Comparison:
        """`parts` may include the level, which is then taken out of them."""
        groups, found = self._column(level)
        sums, present = (values[groups] for values in self._sums(parts))
        if parts[level]:
            sums, present = sums - found, present - 1
        found, sums = found[present > 0], sums[present > 0]
        # Offices that round to 3 or 5 do so at random, so a count may be a whole unit out.
        rounding = self.unit if self.unit in (3, 5) else self.unit / 2
        # Rounding errors mostly cancel, so many parts need no more than a few deviations.
        terms = 1 + np.count_nonzero(parts & (self.sizes > 0)) - parts[level]
        slack = rounding * min(terms, 4 * terms**0.5) + _PRECISION * found
        return Comparison(found, sums, np.full(len(found), self.unit), slack)

    def subsets(self, level: int, allowed: Mask) -> Iterator[tuple[Mask, float]]:
        """Sets of levels that may add up to this one, each with the digits that its search cost."""
        groups, found = self._column(level)
        largest = np.argsort(-found)
        sample = self._rows[groups[largest[:_SAMPLE]]].toarray()
        target = sample[:, level]
        slack = self.unit * (2 + 4 * allowed.sum() ** 0.5) + _PRECISION * target
        below = (
            allowed & (self.sizes > 0) & (sample <= (target + 2 * self.unit)[:, None]).all(axis=0)
        )
        below[level] = False
        places = np.flatnonzero(below)
        if len(places) < 2 or (sample[:, places].sum(axis=1) < target - slack).any():
            return
        # Parts follow each other in the file, or in the order of their codes, which is ours.
        tried = [
            (_best_run(sample, order, target), np.log10(len(places) ** 2))
            for order in (self._order[below[self._order]], places)
        ]
        if len(places) <= _MOST_ENUMERATED:
            tried.append((_best_subset(sample, places, target), len(places) * np.log10(2)))
        elif len(places) <= min(_MOST_SOLVED, len(groups)):
            from scipy.optimize import nnls

            more = self._rows[groups[largest[: 3 * len(places)]]].toarray()
            shares = nnls(more[:, places], more[:, level], maxiter=100 * len(places))[0]
            tried.append((places[shares > 0.5], len(places) * np.log10(2)))
        for chosen, cost in tried:
            if len(chosen) > 1 and (np.abs(sample[:, chosen].sum(axis=1) - target) <= slack).all():
                yield np.isin(np.arange(len(allowed)), chosen), cost

    def _column(self, level: int) -> tuple[Integers, Floats]:
        span = slice(*self._columns.indptr[level : level + 2])
        return self._columns.indices[span], self._columns.data[span]

    def _sums(self, parts: Mask) -> tuple[Floats, Floats]:
        if self._last[0] != parts.tobytes():  # every level is compared with the same others
            weights = parts.astype(float)
            self._last = parts.tobytes(), self._rows @ weights, self._present @ weights
        return self._last[1:]


def _best_run(sample: Floats, order: Integers, target: Floats) -> Integers:
    """The consecutive levels whose sum is nearest the target."""
    running = np.pad(sample[:, order].cumsum(axis=1), ((0, 0), (1, 0)))
    flat = running.sum(axis=0)
    ends = np.searchsorted((flat[1:] + flat[:-1]) / 2, flat + target.sum())
    start = np.argmin(np.abs(running[:, ends] - running - target[:, None]).max(axis=0))
    return order[start : ends[start]]


def _best_subset(sample: Floats, places: Integers, target: Floats) -> Integers:
    sums = np.zeros(1)
    for size in sample[:, places].sum(axis=0):
        sums = np.concatenate([sums, sums + size])
    nearest = np.argpartition(np.abs(sums - target.sum()), min(len(sums) - 1, 2000))[:2000]
    members = (nearest[:, None] >> np.arange(len(places))) & 1
    errors = np.abs(members @ sample[:, places].T - target).max(axis=1)
    return places[members[np.argmin(errors)] > 0]
