"""The key `recode`, and when a value in the config is the same as a cell."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress

import numpy as np

from marriage.errors import InputError
from marriage.user_files.cells import (
    DECLARED_MISSING,
    Cell,
    clean,
    plain_form,
    typed_form,
)
from marriage.user_files.numbers import as_number
from marriage.user_files.reshaping.names import columns_for
from marriage.user_files.table import Table
from marriage.wording.spelling import fold

_RANGE = re.compile(r"(\d+) ?(?:[-–] ?(\d+)|\+)")
_TRUE, _FALSE = ("true", "yes", "on"), ("false", "no", "off")


def recoded(table: Table) -> Table:
    for wanted, mapping in table.source.options.get("recode", {}).items():
        for name in columns_for(table, "recode", wanted):
            table = table.mapped_with_codes(name, Recoding(table, name, mapping).new_value)
    return table


def recodings(table: Table, name: str) -> list["Recoding"]:
    """Those that the config applies to a column, in their order."""
    found = []
    for wanted, mapping in table.source.options.get("recode", {}).items():
        with suppress(InputError):  # a margin lacks the other spouse's columns
            if name in columns_for(table, "recode", wanted):
                found.append(Recoding(table, name, mapping))
    return found


class Spellings:
    """A column's cells, to look up those that a value in the config stands for."""

    def __init__(self, cells: Collection[Cell]) -> None:
        self._typed: dict[str, set[Cell]] = {}
        self._plain: dict[Cell, set[Cell]] = {}
        for cell in cells:
            self._typed.setdefault(typed_form(cell), set()).add(cell)
            self._plain.setdefault(plain_form(cell), set()).add(cell)

    def meant_by(self, wanted: Cell) -> set[Cell]:
        """The cells that are spelt as it is typed, or failing any, those that are like it."""
        return self._typed.get(typed_form(clean(wanted))) or self.like(wanted)

    def like(self, wanted: Cell) -> set[Cell]:
        """010 is like 10, and yes is like true and 1."""
        forms: list[Cell] = [plain_form(clean(wanted))]
        for number, words in ((1.0, _TRUE), (0.0, _FALSE)):
            if forms[0] in words:
                forms += [*words, number]
        return set().union(*(self._plain.get(form, ()) for form in forms))


class Recoding:
    """One entry of `recode`, for one column."""

    def __init__(self, table: Table, name: str, mapping: Mapping[str, Cell]) -> None:
        codebook = table.codebook(name)
        codes = [*table.written[name].array.categories, *codebook.labels, *codebook.order]
        forms = (codes, list(map(codebook.value, codes)), table[name].array.categories)
        self._mapping = mapping
        self._listed = {
            cell: new
            for cells in map(Spellings, forms)
            for old, new in mapping.items()
            for cell in cells.meant_by(old)
        }
        self._ranges = [
            (int(match[1]), float(match[2] or "inf"), new)
            for old, new in mapping.items()
            if (match := _RANGE.fullmatch(fold(str(old))))
        ]

    def lists(self, written: Cell, value: Cell) -> bool:
        """Whether a key names this cell, as it is written or as it was read."""
        return written in self._listed or value in self._listed

    def of_range(self, written: Cell) -> Cell | None:
        """The new value under a key such as 20-24, if one takes this number."""
        number = as_number(written) if self._ranges else np.nan
        return next((new for low, high, new in self._ranges if low <= number < high + 1), None)

    def new_value(self, written: Cell, value: Cell) -> Cell:
        new = self._listed.get(written, self._listed.get(value))
        if new is None and value != DECLARED_MISSING:
            new = self.of_range(written)
        return value if new is None else clean(new)

    def changes(self, wanted: Cell) -> bool:
        """Whether it turns this value of the config into another, whatever the rows hold."""
        keys = Spellings(self._mapping).meant_by(wanted)
        new = self._mapping[str(min(keys))] if keys else self.of_range(clean(wanted))
        return new is not None and not Spellings([clean(new)]).like(wanted)
