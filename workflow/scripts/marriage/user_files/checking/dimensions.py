"""The columns that tell a table's rows apart, and the warning for those that are added up."""

from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cached_property

import pandas as pd

from marriage.arrays import Integers
from marriage.study.traits import label
from marriage.user_files.cells import Cell, categorical, distinct, factorize, folded
from marriage.user_files.reshaping.columns import SAMPLING, TidyTable, ignored
from marriage.user_files.reshaping.names import PERIODS, how_to_keep_apart, name_of
from marriage.user_files.reshaping.where import listed_under_where
from marriage.user_files.row_groups import group_rows
from marriage.user_files.table import Table, unnumbered
from marriage.wording.spelling import short_list


def level_codes(table: Table, name: str) -> Integers:
    """Each row's level as the file has it, in which HS and hs are one."""
    values, places = factorize(table.written[name])
    return categorical(map(folded, values), places).codes


def level_names(table: Table, name: str) -> tuple[list[tuple[Cell, Cell]], Integers]:
    """What tells each of a column's levels apart, with its label, and each row's place among them.

    Two files may code one label differently, so a code counts only where several share a label.
    """
    pairs, places = table.written_and_values(name)
    codes = Counter(new for _, new in {(folded(old), folded(new)) for old, new in pairs})
    return [(old if codes[folded(new)] > 1 else new, new) for old, new in pairs], places


class Dimensions:
    """`keys` are its `own` columns, of a table's types and markets, and then `extra`."""

    def __init__(self, table: TidyTable) -> None:
        self.table = table
        counts = (table.count, "counterfactual", *SAMPLING)
        self.own = [name for name in table.used if name not in counts]
        self._codes: dict[str, Integers] = {}

    @property
    def keys(self) -> list[str]:
        return [*self.own, *self.extra]

    @cached_property
    def extra(self) -> list[str]:
        """The fewest unused columns that tell apart rows of one type.

        An identifier, or another count, differs in nearly every row and is none of them.
        """
        rows, groups = len(self.table), self.count(self.own)
        if groups == rows:
            return []
        sizes = {name: len(distinct(self.table.written[name])) for name in self.table.unused}
        recurring = [
            name
            for name, size in sizes.items()
            if groups == 1 or 2 * size <= rows + 1 or _is_period(name)
        ]
        chosen: list[str] = []
        for name in sorted(recurring, key=lambda name: (not _is_period(name), sizes[name])):
            if groups < rows and (more := self.count([*self.own, *chosen, name])) > groups:
                chosen.append(name)
                groups = more
        # A later column may have made an earlier one needless, as districts do regions.
        for name in chosen.copy():
            if self.count(other for other in (*self.own, *chosen) if other != name) == groups:
                chosen.remove(name)
        return chosen

    def groups(self, names: Iterable[str]) -> Integers:
        """A number for each row, the same in rows that agree in these columns."""
        return group_rows(map(self._level_codes, names), len(self.table))

    def count(self, names: Iterable[str]) -> int:
        """How many combinations these columns have."""
        return len(pd.unique(self.groups(names)))

    def _level_codes(self, name: str) -> Integers:
        if name not in self._codes:
            self._codes[name] = level_codes(self.table, name)
        return self._codes[name]


def warn_of_sums(table: TidyTable, by: Sequence[str]) -> TidyTable:
    """Years or regions must not be added up in silence. Records repeat their types anyway."""
    dimensions, listed = Dimensions(table), listed_under_where(table.source)
    if table.has_records:
        of_sheets = set(map(name_of, table.source.options.get("sheets", {})))
        summed = [name for name in table.unused if _is_period(name) or name in of_sheets]
        apart = list(by)
    else:
        summed, apart = dimensions.extra, dimensions.own
    # A column is no news if it is constant within each market, or follows from one that is meant.
    known = [*apart, *(name for name in summed if ignored(table, name))]
    known += [name for name in table.unused if listed & {name, name_of(table.headers[name])}]
    unexpected = [n for n in summed if dimensions.count([*known, n]) > dimensions.count(known)]
    for name in unexpected:
        header, values = table.headers[name], distinct(table[name])
        table.source.warnings.append(
            f"Rows that differ in {header} ({short_list(map(label, values))}) were added up. "
            f"To pick one value, {how_to_keep_apart(table.source, header, values[-1])} "
            "If the sum is meant, list the column under ignore."
        )
    recoded = any(len(distinct(table[n])) < len(distinct(table.written[n])) for n in table.used)
    return replace(table, repeats_explained=bool(summed) or recoded)


def _is_period(name: str) -> bool:
    return bool(PERIODS.fullmatch(unnumbered(name)))
