"""The basis of `tu_flexible`: the study's own, and interactions of all its traits.

It is a benchmark model. If TU on this basis fits as well as another model does on the study's,
then that model's lead over TU may come from the basis, and says little about transfers.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import combinations
from typing import Any

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse

from marriage.study.tables import StudyTables, trait_scores, trait_steps
from marriage.study.traits import Trait, label

# The most columns that are added. A fit with them takes seconds.
MOST_ADDED = 400
# Degrees of freedom of a trait, against the spouse's same trait and against any other.
_SAME_TRAIT, _OTHER_TRAIT = 12, 4
_MOST_LEVELS, _MOST_GAPS = 100, 20
# Knots are quantiles of a mixture: this share follows the marriages, the rest is even over values.
_SHARE_BY_MARRIAGES = 0.75
# An interaction is kept if, where marriages are seen, this much of its sum of squares is new.
_LEAST_NEW = 0.01
# A column with less than this is spanned by the others.
_ROUNDING = 1e-7

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class _Columns:
    """Named columns with a row for each cell."""

    names: list[str]
    matrix: Any

    def __add__(self, other: "_Columns") -> "_Columns":
        both = sparse.hstack([self.matrix, other.matrix], format="csr")
        return _Columns(self.names + other.names, both)

    def __mul__(self, other: "_Columns") -> "_Columns":
        left, right = np.indices((len(self.names), len(other.names))).reshape(2, -1)
        names = [f"{self.names[i]}:{other.names[j]}" for i, j in zip(left, right, strict=True)]
        return _Columns(names, self.matrix[:, left].multiply(other.matrix[:, right]).tocsr())

    def __len__(self) -> int:
        return len(self.names)

    def among(self, kept: Sequence[int]) -> "_Columns":
        return _Columns([self.names[k] for k in kept], self.matrix[:, np.array(kept, dtype=int)])


@dataclass(frozen=True)
class _Variable:
    """One spouse's trait: its distinct `values`, and the index of each cell's among them."""

    spouse: str
    trait: Trait
    values: Floats
    labels: list[str]
    keys: NDArray[np.intp]
    marriages: Floats

    def is_smoothed(self, freedom: int) -> bool:
        return self.trait.kind != "unordered" and len(self.values) > freedom

    def columns(self, freedom: int) -> _Columns:
        """Cubic B-splines, or an indicator for each value if they are few. One is left out."""
        name = f"{self.spouse}_{self.trait.name}"
        if self.is_smoothed(freedom):
            names = [f"spline{freedom}({name})[{k}]" for k in range(1, freedom)]
            return _Columns(names, self._splines(freedom)[self.keys][:, 1:])
        each = _indicators([f"{name}={text}" for text in self.labels], self.keys)
        return each.among([k for k in range(len(each)) if k != self.marriages.argmax()])

    def _splines(self, freedom: int) -> Any:
        from scipy.interpolate import BSpline

        shares = _SHARE_BY_MARRIAGES * self.marriages / self.marriages.sum()
        shares += (1 - _SHARE_BY_MARRIAGES) / len(shares)
        ranks = np.cumsum(shares) - shares / 2
        knots = np.interp(np.linspace(ranks[0], ranks[-1], freedom - 2), ranks, self.values)
        return BSpline.design_matrix(self.values, np.pad(knots, 3, mode="edge"), 3)


def flexible_basis(market: StudyTables, basis: Any, names: list[str]) -> tuple[Any, list[str]]:
    """The study's `basis` and `names`, followed by the columns that they do not span."""
    counts = market.matrix().ravel()
    variables = list(_variables(market, counts))
    chosen = _Columns(names, sparse.csr_array(basis))
    most = len(chosen) + MOST_ADDED
    for variable in variables:
        freedom = _MOST_LEVELS if len(variable.values) <= _MOST_LEVELS else _SAME_TRAIT
        chosen = _extended(chosen, variable.columns(freedom), np.ones_like(counts), _ROUNDING, most)
    for columns in _interactions(variables, counts):
        chosen = _extended(chosen, columns, counts, _LEAST_NEW, most)
    return chosen.matrix, chosen.names


def with_new_columns(
    basis: tuple[Any, list[str]], other: tuple[Any, list[str]]
) -> tuple[Any, list[str]]:
    """A basis and its names, followed by the columns of the other that it does not span."""
    old, new = (_Columns(names, matrix) for matrix, names in (basis, other))
    both = _extended(old, new, np.ones(old.matrix.shape[0]), _ROUNDING, len(old) + len(new))
    return both.matrix, both.names


def _variables(market: StudyTables, counts: Floats) -> Iterator[_Variable]:
    places = np.indices(market.shape).reshape(2, -1)
    sides = zip(("husband", "wife"), (market.men, market.women), places, strict=True)
    for spouse, types, place in sides:
        for trait in market.traits:
            column = types[trait.name]
            if np.isnan(trait_scores(column, trait)).any():
                continue  # Only the other sex has it.
            values, first, keys = np.unique(trait_steps(column, trait), True, True)
            labels = [label(level) for level in column.iloc[first]]
            marriages = np.bincount(keys[place], counts).astype(float)
            yield _Variable(spouse, trait, values, labels, keys[place], marriages)


def _interactions(variables: list[_Variable], counts: Floats) -> Iterator[_Columns]:
    """The spouses' same traits come first, since people sort on them."""
    pairs = sorted(combinations(variables, 2), key=lambda pair: pair[0].trait != pair[1].trait)
    for first, second in pairs:
        same = first.trait == second.trait
        freedom = _SAME_TRAIT if same else _OTHER_TRAIT
        left, right = first.columns(freedom), second.columns(freedom)
        if same and (first.is_smoothed(freedom) or second.is_smoothed(freedom)):
            yield _commonest_gaps(first, second, counts)
        if len(left) * len(right) <= MOST_ADDED / 2:
            yield left * right
        elif same:
            yield _same_values(first, second)


def _commonest_gaps(husband: _Variable, wife: _Variable, counts: Floats) -> _Columns:
    """A spline cannot follow the sharp ridge where the spouses are alike."""
    gaps = husband.values[:, None] - wife.values
    gaps = np.round(gaps, 9 - int(np.log10(np.abs(gaps).max()))) + 0.0
    values, keys = np.unique(gaps[husband.keys, wife.keys], return_inverse=True)
    each = _indicators([f"{husband.trait.name}_difference={v:+.10g}" for v in values], keys)
    commonest = np.argsort(-np.bincount(keys, counts), kind="stable")[:_MOST_GAPS]
    return each.among(sorted(commonest))


def _same_values(husband: _Variable, wife: _Variable) -> _Columns:
    """For a trait with too many values to cross: both spouses have this one."""
    each = _indicators([f"{husband.trait.name}_both={v}" for v in husband.labels], husband.keys)
    alike = husband.values[husband.keys] == wife.values[wife.keys]
    return _Columns(each.names, each.matrix.multiply(alike[:, None]).tocsr())


def _indicators(names: list[str], keys: NDArray[np.intp]) -> _Columns:
    return _Columns(names, sparse.eye_array(len(names), format="csr")[keys])


def _extended(old: _Columns, new: _Columns, counts: Floats, least: float, most: int) -> _Columns:
    """Add columns, the least spanned first, while enough of one is new in cells with a count.

    A column that is new only where nobody marries would have an infinite or a huge coefficient.
    """
    if not len(new) or len(old) >= most:
        return old
    known, offered = (part.matrix[np.flatnonzero(counts)] for part in (old, new))
    moments, across = (known.T @ known).toarray(), (known.T @ offered).toarray()
    moments += np.diag(np.where(moments.diagonal() > 0, 1e-12 * moments.diagonal(), 1))
    left = (offered.T @ offered).toarray()
    left -= across.T @ linalg.cho_solve(linalg.cho_factor(moments), across)
    sizes = new.matrix.power(2).sum(axis=0)
    kept: list[int] = []
    while len(old) + len(kept) < most:
        shares = left.diagonal() / np.where(sizes > 0, sizes, 1)
        if shares.max() <= least:
            break
        # The first of those that tie, so that rounding never decides.
        kept.append(k := int(np.argmax(shares > shares.max() * (1 - 1e-6))))
        left -= np.outer(left[k], left[k] / left[k, k])
    return old + new.among(sorted(kept))
