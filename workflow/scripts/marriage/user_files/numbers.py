"""Numbers with either decimal mark and any thousands separator, never guessing what 1.234 is."""

import re
from collections.abc import Sequence
from dataclasses import replace
from functools import cache

import numpy as np
from numpy.typing import NDArray

from marriage.user_files.table import Cell, Column, Table, quoted
from marriage.wording.spelling import NARROW

LARGEST = 1e15

Floats = NDArray[np.float64]

# Statistical offices print a dash where there are none.
NIL = ("-", "–", "—", "−", "‐", "－")

_MARKS = {"point": ".", "comma": ","}


def is_number(value: Cell) -> bool:
    return not np.isnan(as_number(value))


def as_number(value: Cell) -> float:
    """A label's number, or NaN. Where both decimal marks would do, the point is taken."""
    number = _parse(value, ".")
    return _parse(value, ",") if np.isnan(number) else number


def read_numbers(column: Column, table: Table) -> Floats:
    """The number of each of `column.values`."""
    readings = _readings(column.values)
    unreadable = np.isnan(readings["point"]) & np.isnan(readings["comma"])
    column.refuse(unreadable, lambda value: _not_a_number(value, column))
    numbers = readings[_decimal(column, table, readings)]
    column.refuse(np.isnan(numbers), ", but other numbers have the other decimal mark. Use one.")
    column.refuse(np.abs(numbers) > LARGEST, f", which is beyond the limit of {LARGEST:g}.")
    return numbers


def read_counts(column: Column, table: Table) -> Floats:
    """The count in each row."""
    if dashes := [value for value in column.values if value in NIL]:
        column.source.notes.append(f"In {column.header}, {dashes[0]!r} was read as 0.")
        column = replace(column, values=[0.0 if v in NIL else v for v in column.values])
    numbers = read_numbers(column, table)
    column.refuse(numbers < 0, ", but a count cannot be negative. Correct or remove the row.")
    return numbers[column.codes] + 0.0


def _not_a_number(value: Cell, column: Column) -> str:
    problem = "." if value == "" else ", which is not a number."
    if not column.name:
        return f"{problem} Give the number, or remove the row."
    recode = column.source.setting("recode", f"{{{column.name}: {{{quoted(value)}: 0}}}}")
    return (
        f"{problem} Give the number, or remove the row. Only if this means that there are none, "
        f"and not that the count is withheld, {recode}."
    )


def _decimal(column: Column, table: Table, readings: dict[str, Floats]) -> str:
    """The config's decimal mark, else the one that the column, the file or its commas show."""
    source = table.source
    if stated := source.options.get("decimal"):
        column.refuse(np.isnan(readings[stated]), f", but the config says decimal: {stated}.")
        return str(stated)
    if shown := _evidence(readings):
        return shown[0]
    doubtful = readings["point"] != readings["comma"]
    if not doubtful.any():
        return "point"
    numeric = [other for other in table.columns if all(map(is_number, other.values))]
    elsewhere = {mark for other in numeric for mark in _evidence(_readings(other.values))}
    if len(elsewhere) == 1:
        return elsewhere.pop()
    if table.delimiter != ",":
        column.refuse(
            doubtful,
            lambda value: (
                f", which is {_parse(value, '.'):g} with a decimal point and "
                f"{_parse(value, ','):g} with a decimal comma. To say which, "
                f"{source.setting('decimal', 'point')}, or comma."
            ),
        )
    if grouped := next((value for value in column.values if "," in str(value)), None):
        source.notes.append(f"In {column.header}, {grouped} was read as {_parse(grouped, '.'):g}.")
    return "point"


def _evidence(readings: dict[str, Floats]) -> list[str]:
    """The decimal marks that some value needs, the more often needed first."""
    failures = {name: int(np.isnan(numbers).sum()) for name, numbers in readings.items()}
    needed = {"point": failures["comma"], "comma": failures["point"]}
    return sorted((name for name in needed if needed[name]), key=lambda name: -needed[name])


def _readings(values: Sequence[Cell]) -> dict[str, Floats]:
    return {name: np.array([_parse(v, mark) for v in values]) for name, mark in _MARKS.items()}


def _parse(value: Cell, mark: str) -> float:
    if not isinstance(value, str):
        return value
    match = _grammar(mark).fullmatch(value.translate(NARROW).replace("−", "-"))
    if not match:
        return np.nan
    digits = match[0].replace(match["separator"], "") if match["separator"] else match[0]
    return float(digits.replace(",", "."))


@cache
def _grammar(mark: str) -> re.Pattern[str]:
    other = "," if mark == "." else "."
    # Groups of three digits, or in India of two before the last three.
    grouped = rf"[1-9]\d{{0,2}}(?P<separator>[{other} '’])(\d{{2,3}}(?P=separator))*\d{{3}}"
    whole = rf"(?=[{mark}]?\d)({grouped}|\d*)"
    return re.compile(rf"[+-]?{whole}([{mark}]\d*)?([eE][+-]?\d+)?", re.ASCII)
