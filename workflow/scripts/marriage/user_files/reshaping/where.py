"""The key `where`, and others with conditions, on a table of any format and shape."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Mask
from marriage.study.selector import Selector
from marriage.study.traits import label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.cells import Cell, clean, distinct, factorize, rows_with
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reshaping.codebooks import with_declared_levels
from marriage.user_files.reshaping.names import columns_for, name_of, trait_of
from marriage.user_files.reshaping.recode import Spellings, recoded, recodings
from marriage.user_files.source import Source, quoted
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list, unknown

_MOST_KEPT = 1000  # of a column's values, to show in a message


def recoded_and_filtered(table: Table) -> Table:
    """The table recoded, with only the rows that `where` picks."""
    table = recoded(table)
    where = RowFilter(table.source, "where")
    chosen = where.rows(table)
    where.check()
    return with_declared_levels(table.where(chosen))


def listed_under_where(source: Source) -> set[str]:
    """The names whose values `where` lists or bounds, so that the user knows what is added up."""
    conditions = Selector(source.options.get("where", {})).conditions
    return {name_of(c.name) for c in conditions if (c.values, c.low, c.high) != (None,) * 3}


def rows_equal_to(table: Table, name: str, wanted: Cell) -> Mask:
    """The rows with this value in a column, as the file has it or else as it was recoded."""
    as_written, as_recoded = (
        rows_with(column, Spellings(column.array.categories).meant_by(wanted).__contains__)
        for column in (table.written[name], table[name])
    )
    # If 2 was recoded to something else, then 2 is the file's code and not also the new one.
    # The rows alone cannot tell, since a batch of a long file may have no 2.
    recoded_away = any(recoding.changes(wanted) for recoding in recodings(table, name))
    return as_written if recoded_away or (as_written & ~as_recoded).any() else as_recoded


class RowFilter:
    """The conditions under a file's `key`. Call `rows` on each batch, and then `check`.

    Columns whose names begin with `exempt` need not meet them.
    """

    def __init__(self, source: Source, key: str, exempt: str | None = None) -> None:
        self.source, self.key, self.exempt = source, key, exempt
        self._selector = Selector(source.options.get(key, {}))
        self._seen: dict[str, dict[str, None]] = {}  # each condition's values, in order
        self._any_row = False

    def rows(self, table: Table) -> Mask:
        chosen = self._selector.rows(len(table), lambda wanted: self._columns(table, wanted))
        self._any_row |= bool(chosen.any())
        return chosen

    def check(self, warn: bool = True) -> None:
        """Refuse a condition that no row meets, and `warn` of a listed value that none has."""
        key = f"config key {self.source.key}.{self.key}"
        for condition in self._selector.conditions:
            if condition.absent:
                value = label(clean(condition.absent[0]))
                problem = unknown(condition.name, value, self._seen[condition.name])
                if not condition.found:
                    raise self.source.error(f"{key}: {problem}")
                if warn:
                    self.source.warnings.append(f"Under {self.key}, {problem}")
            self._warn_of_twins(condition.name, [*(condition.values or []), *condition.excluded])
        if not self._any_row:
            values = "; ".join(
                f"{name} has {short_list(seen)}" for name, seen in self._seen.items()
            )
            raise self.source.error(f"no row meets all the conditions of {key} ({values}).")

    def _warn_of_twins(self, name: str, values: list[Cell]) -> None:
        seen = Spellings(self._seen[name])
        meant = set().union(*map(seen.meant_by, values))
        for value in values:
            if twins := seen.like(value) - meant:
                self.source.warnings.append(
                    f"Under {self.key}, {name} {label(clean(value))} was not taken to mean "
                    f"{short_list(sorted(map(quoted, twins)))}. If it does, list that too."
                )

    def _columns(self, table: Table, wanted: str) -> list["_FileColumn"]:
        names = columns_for(table, self.key, wanted)
        if self.exempt:
            names = [name for name in names if not name.startswith(self.exempt)]
        seen = self._seen.setdefault(wanted, {})
        for name in names:
            if len(seen) < _MOST_KEPT:
                seen |= dict.fromkeys(map(label, distinct(table[name])[:_MOST_KEPT]))
        return [
            _FileColumn(table, name, f"{self.source.key}.{self.key}.{wanted}") for name in names
        ]


@dataclass(frozen=True)
class _FileColumn:
    """A column as the selector needs it, for the condition at `key` in the config."""

    table: Table
    name: str
    key: str

    def equal_to(self, value: Cell) -> Mask:
        return rows_equal_to(self.table, self.name, value)

    def between(self, low: Cell | None, high: Cell | None) -> Mask:
        """Numbers in the range, and bands that lie wholly in it."""
        least = -np.inf if low is None else self._span_of_bound(low)[0]
        most = np.inf if high is None else self._span_of_bound(high)[1]
        first, last = self._spans(self.table[self.name])
        written_first, written_last = self._spans(self.table.written[self.name])
        # Codes 1, 2, … that stand for bands are no ages, while single years recoded to bands are.
        as_written = np.isnan(first) | ((first <= written_first) & (written_last <= last))
        first = np.where(as_written, written_first, first)
        last = np.where(as_written, written_last, last)
        return (first >= least) & (last <= most)

    def _spans(self, column: pd.Series) -> tuple[Floats, Floats]:
        """Each row's least number and its greatest, or NaN if it has neither number nor band."""
        values, places = factorize(column)
        bands = read_bands(map(label, values), trait_of(self.name))
        spans = np.empty((len(values), 2))
        for place, value in enumerate(values):
            number, band = as_number(value), bands.get(label(value))
            spans[place] = _span(band) if band and np.isnan(number) else (number, number)
        return spans[:, 0].take(places), spans[:, 1].take(places)

    def _span_of_bound(self, bound: Cell) -> tuple[float, float]:
        if not isinstance(bound, str):
            return bound, bound
        if is_number(bound):  # as it was typed, such as 020
            return as_number(bound), as_number(bound)
        if band := read_bands([bound], "age").get(bound):
            return _span(band)
        raise self.table.source.error(
            f"config key {self.key}: from and to need numbers or bands, not {bound!r}. "
            "List the values that you mean."
        )


def _span(band: Band) -> tuple[float, float]:
    return band.start, max(band.start, min(band.last, band.end - 1))
