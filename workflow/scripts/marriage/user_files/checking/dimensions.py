"""The columns that tell a table's rows apart, and the warning for those that are added up."""

from collections import Counter
from collections.abc import Iterable
from dataclasses import replace
from functools import cached_property

import numpy as np
import pandas as pd

from marriage.study.traits import label
from marriage.user_files.reshaping.columns import SAMPLING, Sheet, ignored
from marriage.user_files.reshaping.names import PERIODS
from marriage.user_files.table import Cell, Column, Integers, quoted
from marriage.wording.spelling import fold, listing


def spelling(value: Cell) -> str:
    return fold(label(value))


def level_codes(column: Column) -> Integers:
    """Each row's level as the file has it, in which HS and hs are one."""
    return pd.factorize(np.array(list(map(spelling, column.written)), object))[0][column.codes]


def level_names(column: Column) -> list[tuple[Cell, Cell]]:
    """For each value: what tells its level apart, and its label.

    Two files may code one label differently, so a code counts only where several share a label.
    """
    pairs = list(zip(column.written, column.values, strict=True))
    if column.originals is None:
        return pairs
    codes = Counter(new for _, new in {(spelling(old), spelling(new)) for old, new in pairs})
    return [(old if codes[spelling(new)] > 1 else new, new) for old, new in pairs]


class Dimensions:
    """`keys` are the columns of a sheet's types and markets, and then `extra`."""

    def __init__(self, sheet: Sheet) -> None:
        self.sheet = sheet
        counts = (sheet.count, "counterfactual", *SAMPLING)
        self._own = [column for name, column in sheet.columns.items() if name not in counts]
        self._marks: dict[int, np.ndarray] = {}

    @property
    def keys(self) -> list[Column]:
        return [*self._own, *self.extra]

    @cached_property
    def extra(self) -> list[Column]:
        """The fewest unused columns that tell apart rows of one type.

        An identifier, or another count, differs in nearly every row and is none of them.
        """
        rows, types = len(self.sheet.table.rows), self._distinct(self._own)
        if types == rows:
            return []
        recurring = [c for c in self.sheet.unused if types == 1 or 2 * len(c.values) <= rows + 1]
        recurring += [
            c for c in self.sheet.unused if _is_period(c) and 2 * len(c.values) > rows + 1
        ]
        chosen: list[Column] = []
        for column in sorted(recurring, key=lambda c: (not _is_period(c), len(c.values))):
            if types < rows and (more := self._distinct([*self._own, *chosen, column])) > types:
                chosen, types = [*chosen, column], more
        for column in chosen[:]:
            rest = [other for other in chosen if other is not column]
            chosen = rest if self._distinct([*self._own, *rest]) == types else chosen
        return chosen

    def hashes(self, columns: Iterable[Column]) -> np.ndarray:
        """A number for each row, the same in rows that agree in these columns."""
        total = np.zeros(len(self.sheet.table.rows), dtype=np.uint64)
        for column in columns:
            if id(column) not in self._marks:
                seed = np.random.default_rng(len(self._marks))
                marks = seed.integers(2**64, size=len(column.values), dtype=np.uint64)
                self._marks[id(column)] = marks[level_codes(column)]
            total += self._marks[id(column)]
        return total

    def _distinct(self, columns: Iterable[Column]) -> int:
        return len(pd.unique(self.hashes(columns)))


def with_sums_told(sheet: Sheet) -> Sheet:
    """Years or regions must not be added up in silence. Weighted records repeat types anyway."""
    source = sheet.source
    if sheet.count == "weight":
        columns = [c for c in sheet.unused if _is_period(c) and len(set(level_codes(c))) > 1]
    else:
        columns = Dimensions(sheet).extra
    for column in columns:
        if not ignored(source, column):
            values = list(dict.fromkeys(column.values))
            pick = source.setting("where", f"{{{column.header}: {quoted(values[-1])}}}")
            source.warnings.append(
                f"Rows that differ in {column.header} ({listing(map(label, values))}) were added "
                f"up. To pick one value, {pick}. To fit each as a market, give the study markets: "
                f"{{by: [{column.header}]}}. If the sum is meant, list the column under ignore."
            )
    warned = any(not ignored(source, column) for column in columns)
    recoded = any(len(set(c.values)) < len(set(c.written)) for c in sheet.columns.values())
    return replace(sheet, merged=warned or recoded)


def _is_period(column: Column) -> bool:
    return bool(PERIODS.fullmatch(column.name))
