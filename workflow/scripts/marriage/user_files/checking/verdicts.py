"""Which levels of one column are totals, which may be, and which are levels like any other."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import pairwise
from typing import Literal

import numpy as np

from marriage.arrays import Mask
from marriage.user_files.checking.sums import Comparison, Counts
from marriage.user_files.numbers import as_number, is_number
from marriage.wording.spelling import fold

# Digits of evidence. A number is seldom a total's label, so it needs more.
_SURE, _SURE_OF_NUMBER, _SUSPECT = 4.0, 7.0, 1.5
# That half the people never marry, or that spouses have a type that nobody has, is evidence too.
_ABSENT = 2.0
_MOST_SEARCHED = 5000  # levels. Of more, only the largest are tried.

# A word never makes a total. It only tips the balance where the arithmetic is thin.
_TOTAL = re.compile(
    r"_?t|tot|(grand )?total(e|es|s|t)?|sum(me|ma)?|alle?|all ages|both( sexes)?|(ins)?gesamt|"
    r"zusammen|ensemble|totaal|i ?alt|yhteensä|ogółem|razem|celkem|összesen|toplam|всего|итого|"
    r"合計|合计|総数|总计|計|계|합계"
)
_CODE_OF_TOTAL = re.compile(r"0+|9{2,}|-[19]+")


@dataclass(frozen=True)
class Verdict:
    """A `doubt` stops the run, and a `warning` does not. `reason` precedes the parts' names.

    `subtotals` stop it too: the level is a total, but leaving it out would not be enough.
    """

    kind: Literal["total", "doubt", "subtotals", "warning"]
    level: int
    parts: Mask
    reason: str = "is the sum of"


@dataclass
class Judge:
    """`files` are those that must agree. With `of_types`, a level that one lacks is suspect.

    `exempt` levels, such as an age band or `male`, are never totals of the others.
    """

    files: Sequence[Counts]
    labels: Sequence[str]
    exempt: Mask
    of_types: bool

    def __post_init__(self) -> None:
        self._sizes = np.sum([file.sizes for file in self.files], axis=0)
        self._by_label = np.unique(list(map(fold, self.labels)), return_inverse=True)[1]

    def verdicts(self) -> list[Verdict]:
        everything = np.ones(len(self.labels), dtype=bool)
        found = self._settle(everything.copy())
        # A region with one district repeats it. Two equal levels alone may well be real, so one
        # is a subtotal only if other totals fit without it, and none counts both.
        repeats = list(self._repeats())
        counted_twice = any(
            total.parts[repeat.level] and total.parts[repeat.parts].all()
            for total in _totals(found)
            for repeat in repeats
        )
        if repeats and not counted_twice:
            everything[[repeat.level for repeat in repeats]] = False
            without = self._settle(everything)
            if _totals(without):
                return [*repeats, *without]
        return found

    def _settle(self, leaves: Mask) -> list[Verdict]:
        """Take each total out of `leaves`, the levels that may be parts, until no more are found.

        Small levels come first, as subtotals must be known before the total over them.
        """
        candidates = [level for level in np.argsort(self._sizes) if self._sizes[level] > 0]
        if len(candidates) > _MOST_SEARCHED:
            candidates = candidates[-100:]
        candidates = [level for level in candidates if not self.exempt[level]]
        if not candidates:
            return []
        totals: list[Verdict] = []
        while True:
            known, others = len(totals), []
            for level in candidates:
                verdict = self._judge(level, leaves) if leaves[level] else None
                if verdict and verdict.kind == "total":
                    totals.append(verdict)
                    leaves[level] = False
                elif verdict:
                    others.append(verdict)
            if len(totals) == known:
                break
        if twice := self._double_counting(candidates[-1], leaves, totals):
            return [*(total for total in totals if total.level != twice.level), twice, *others]
        return [*totals, *others]

    def _judge(self, level: int, leaves: Mask) -> Verdict | None:
        each = [file.compare(level, leaves) for file in self.files]
        whole, others = Comparison.pooled(each), self._others(level, leaves)
        named, several = self.reads_like_total(level), others.sum() > 1
        if not whole or not (several or named):
            return None
        sure = _SURE_OF_NUMBER if self._numeric(level) else _SURE
        if whole.fits and named and (whole.exact or whole.digits >= 1):
            return Verdict("total", level, others)
        if whole.fits and whole.digits + self._evidence_of_absence(level) >= sure:
            return Verdict("total", level, others)
        suspicion = None if self._numeric(level) else self._suspicion(level, others, whole, each)
        if suspicion and suspicion.kind == "doubt" and whole.fits:
            return suspicion
        subtotal = self._subtotal(level, leaves, sure + 1)
        if subtotal and subtotal.kind == "total":
            return subtotal
        return suspicion or subtotal

    def _suspicion(
        self, level: int, others: Mask, whole: Comparison, each: list[Comparison]
    ) -> Verdict | None:
        def doubt(reason: str) -> Verdict:
            return Verdict("doubt", level, others, reason)

        if self.reads_like_total(level) and whole.at_least:
            return doubt("reads like a total, but is more than the sum of")
        if not all(file.covers(level) for file in self.files if file.sizes[level]):
            return None
        if whole.exact or (whole.fits and whole.digits >= _SUSPECT):
            return doubt("equals, in counts too small to rule out chance, the sum of")
        if (
            whole.near_digits(0.1 if self.of_types else 0.03) + self._evidence_of_absence(level)
            >= _SURE - 1
        ):
            return doubt("is everywhere a little more than the sum of")
        if whole.mostly_fits:
            return doubt("is in most rows, but not in all, the sum of")
        if any(one.fits and one.digits >= _SURE for one in each):
            return self._one_sided(level, others, each)
        telling = all(each) or self._evidence_of_absence(level)
        if self.of_types and telling and whole.at_least:
            return Verdict("warning", level, others, "is everywhere more than the sum of")
        return None

    def _subtotal(self, level: int, leaves: Mask, sure: float) -> Verdict | None:
        search, found = np.log10(len(self.labels)), None
        attainable = sum(file.most_digits(level) for file in self.files) - search
        if attainable < (sure if self._numeric(level) else _SUSPECT + 1):
            return None
        for searched in [file for file in reversed(self.files) if file.sizes[level]]:
            for parts, cost in searched.subsets(level, leaves):
                each = [file.compare(level, parts) for file in self.files]
                pooled = Comparison.pooled(each)
                digits = pooled.digits - cost - search if pooled.fits else -np.inf
                if digits + self._evidence_of_absence(level) >= sure:
                    return Verdict("total", level, parts)
                if self._numeric(level):
                    continue
                if digits >= _SUSPECT + 1:
                    reason = "equals, in counts too small to rule out chance, the sum of"
                    found = Verdict("doubt", level, parts, reason)
                elif any(one.fits and one.digits - cost - search >= _SURE for one in each):
                    found = found or self._one_sided(level, parts, each)
        return found

    def _one_sided(self, level: int, parts: Mask, each: list[Comparison]) -> Verdict:
        """The singles' few sums can fit by chance, if the marriages plainly show no total."""
        marriages = each[-1]
        if marriages.at_least or marriages.mostly_fits:
            return Verdict(
                "doubt", level, parts, "is in one table, but not in the other, the sum of"
            )
        reason = "is among the singles, but not in the marriages, the sum of"
        return Verdict("warning", level, parts, reason)

    def _double_counting(self, largest: int, leaves: Mask, totals: list[Verdict]) -> Verdict | None:
        """A sign that the remaining levels still count people twice."""
        others = self._others(largest, leaves)
        if not others.any() or self._sizes[others].max() > 0.99 * self._sizes[largest]:
            return None
        rest = Comparison.pooled([file.compare(largest, others) for file in self.files])
        for times in (2, 3, 4):
            if rest.times(times).fits and rest.times(times).digits >= _SURE_OF_NUMBER:
                reason = (
                    f"is a total that is counted {times} times over, in subtotals or the like, by"
                )
                return Verdict("subtotals", largest, others, reason)
        if self.reads_like_total(largest) and not leaves[largest]:
            parts = next(verdict.parts for verdict in totals if verdict.level == largest)
            for verdict in totals:
                if parts[verdict.level]:  # a part may itself have proved a subtotal
                    parts = parts | verdict.parts
            if len(inner := np.flatnonzero(others & ~parts)):
                reason = (
                    f"may lie within another level, since {self.labels[largest]!r} is the sum of"
                )
                return Verdict("doubt", inner[0], parts, reason)
        return None

    def _repeats(self) -> Iterator[Verdict]:
        """The levels whose counts are everywhere those of another level."""
        sizes = self.files[0].sizes
        # Of two, the one that a table lacks goes, or else the shorter code.
        order = np.lexsort([np.char.str_len(self.labels), self._sizes, sizes])
        for level, other in pairwise(order):
            equal = sizes[level] == sizes[other] > 0 and not self.exempt[level]
            if equal and sum(file.most_digits(level) for file in self.files) >= _SURE:
                parts = np.arange(len(sizes)) == other
                same = Comparison.pooled([file.compare(level, parts) for file in self.files])
                if same.exact and same.digits >= _SURE:
                    yield Verdict("total", level, parts, "repeats")

    def _others(self, level: int, leaves: Mask) -> Mask:
        beside = np.any([f.sizes > 0 for f in self.files if f.sizes[level]], axis=0)
        return leaves & beside & (np.arange(len(leaves)) != level)

    def reads_like_total(self, level: int) -> bool:
        return bool(_TOTAL.fullmatch(fold(self.labels[level])))

    def _numeric(self, level: int) -> bool:
        text = self.labels[level]
        return is_number(text) and not _CODE_OF_TOTAL.fullmatch(f"{as_number(text):.0f}")

    def _evidence_of_absence(self, level: int) -> float:
        alike = self._by_label == self._by_label[level]  # several, if recode merges them
        absent = self.of_types and not all(file.sizes[alike].any() for file in self.files)
        return _ABSENT if absent and not is_number(self.labels[level]) else 0.0


def _totals(verdicts: list[Verdict]) -> list[Verdict]:
    return [verdict for verdict in verdicts if verdict.kind == "total"]
