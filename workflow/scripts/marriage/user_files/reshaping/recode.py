"""The key `recode`, and when a value in the config is the same as a cell."""

import re
from collections.abc import Callable, Mapping

import numpy as np

from marriage.user_files.cells import Cell, categorical, clean, folded
from marriage.user_files.numbers import as_number
from marriage.user_files.reshaping.names import columns_for
from marriage.user_files.table import Table
from marriage.wording.spelling import fold

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
_RANGE = re.compile(r"(\d+) ?(?:[-–] ?(\d+)|\+)")
# YAML reads each of these words as true or as false.
_TRUTHS: dict[Cell, tuple[Cell, ...]] = {"true": ("yes", "on", 1.0), "false": ("no", "off", 0.0)}


def recoded(table: Table) -> Table:
    for wanted, mapping in table.source.options.get("recode", {}).items():
        for name in columns_for(table, "recode", wanted):
            table = _recode_column(table, name, mapping)
    return table


def plain_form(value: Cell) -> Cell:
    """What 1, 1.0 and 01 have in common, or two spellings of a label."""
    if not isinstance(value, str):
        return value
    text = fold(value)
    return float(text) if _NUMBER.fullmatch(text) else text


def forms_meant(wanted: Cell) -> tuple[Cell, ...]:
    """The plain forms of the cells that a value in the config stands for."""
    form = plain_form(clean(wanted))
    return (form, *_TRUTHS.get(form, ()))


def is_recoded_away(table: Table, name: str, wanted: Cell) -> bool:
    """Whether the config turns this value of a column into another, whatever the rows hold."""
    for column, mapping in table.source.options.get("recode", {}).items():
        if name in columns_for(table, "recode", column):
            new = _recoder(mapping)(clean(wanted), clean(wanted))
            if plain_form(clean(new)) not in forms_meant(wanted):
                return True
    return False


def _recode_column(table: Table, name: str, mapping: Mapping[str, Cell]) -> Table:
    recode, (pairs, places) = _recoder(mapping), table.written_and_values(name)
    return table.with_values(name, categorical((clean(recode(*pair)) for pair in pairs), places))


def _recoder(mapping: Mapping[str, Cell]) -> Callable[[Cell, Cell], Cell]:
    """From a cell as it is written and as it was read, to its new value."""
    exact = {fold(str(old)): new for old, new in mapping.items()}
    loose = {form: new for old, new in mapping.items() for form in forms_meant(old)}
    ranges = [
        (int(match[1]), float(match[2] or "inf"), new)
        for old, new in exact.items()
        if (match := _RANGE.fullmatch(old))
    ]

    def recode(written: Cell, value: Cell) -> Cell:
        for old in (written, value):
            new = exact.get(folded(old), loose.get(plain_form(old)))
            if new is not None:
                return new
        number = as_number(written) if ranges else np.nan
        for low, high, new in ranges:
            if low <= number < high + 1:
                return new
        return value

    return recode
