"""Numbers with either decimal mark and any thousands separator, never guessing what 1.234 is."""

import re
from collections.abc import Sequence
from functools import cache

import numpy as np
import pandas as pd

from marriage.arrays import Floats
from marriage.user_files.cells import Cell, distinct, factorize, plain_form, typed_form
from marriage.user_files.source import quoted
from marriage.user_files.table import Table
from marriage.wording.spelling import NARROW

LARGEST = 1e15

# Statistical offices print a dash where there are none.
NIL = ("-", "–", "—", "−", "‐", "－")

_MARKS = {"point": ".", "comma": ","}


def is_number(value: Cell) -> bool:
    return not np.isnan(as_number(value))


def as_number(value: Cell) -> float:
    """A label's number, or NaN. Where both decimal marks would do, the point is taken."""
    number = _parse(value, ".")
    return _parse(value, ",") if np.isnan(number) else number


def read_numbers(table: Table, column: pd.Series, counts: bool = False) -> Floats:
    """The number in each row of `column`, which has some or all of the table's rows."""
    values, places = factorize(column)
    readings = _readings(values)
    unreadable = np.isnan(readings["point"]) & np.isnan(readings["comma"])
    table.refuse(column, unreadable[places], lambda value: _not_a_number(table, column.name, value))
    if stated := table.source.options.get("decimal"):
        numbers = readings[stated][places]
        problem = f", but the config says decimal: {stated}."
    else:
        numbers = readings[_decimal_mark(table, column, readings, counts)][places]
        problem = ", but other numbers have the other decimal mark. Use one."
    table.refuse(column, np.isnan(numbers), problem)
    table.refuse(column, np.abs(numbers) > LARGEST, f", which is beyond the limit of {LARGEST:g}.")
    return numbers


def read_counts(table: Table, name: str) -> Floats:
    """The count in each row of a column."""
    values, column = distinct(table[name]), table[name]
    if dashes := [value for value in values if value in NIL]:
        table.source.notes.append(f"In {table.headers[name]}, {dashes[0]!r} was read as 0.")
        column = table.mapped(name, lambda value: 0.0 if value in NIL else value)[name]
    # A weight is often a fraction, and a count seldom.
    whole = any(str(value).isdigit() for value in values)
    numbers = read_numbers(table, column, counts=whole or name not in ("weight", ""))
    problem = ", but a count cannot be negative. Correct or remove the row."
    table.refuse(column, numbers < 0, problem)
    return numbers + 0.0  # which turns −0 into 0


def refuse_twin_codes(table: Table, column: pd.Series, remedy: str) -> None:
    """For a column of numbers, in which 010 and 10 would become one, as would 1.1 and 1.10."""
    seen: dict[Cell, Cell] = {}
    for value in distinct(column):
        twin = seen.setdefault(plain_form(value), value)
        if typed_form(twin) != typed_form(value):
            recode = f"{{{column.name}: {{{quoted(value)}: {quoted(twin)}}}}}"
            table.refuse(
                column,
                column == value,
                f", and elsewhere {quoted(twin)}. If they are the same, "
                f"{table.source.setting('recode', recode)}. If they are two codes, {remedy}.",
            )


def as_levels(numbers: Floats) -> list[Cell]:
    """Whole numbers as integers, so that the result files have 30 and not 30.0."""
    return [int(number) if number.is_integer() else number for number in numbers.tolist()]


def _not_a_number(table: Table, name: str, value: Cell) -> str:
    problem = "." if value == "" else ", which is not a number."
    if str(value).startswith(("=", "of:=")):
        return ", a formula with no stored value. Open the workbook in a spreadsheet, and save it."
    if not name:  # `recode` cannot reach a column that has no name
        return f"{problem} Give the number, or remove the row."
    recode = table.source.setting("recode", f"{{{name}: {{{quoted(value)}: 0}}}}")
    text = (
        f"{problem} Give the number, or remove the row. Only if this means that there are none, "
        f"and not that the count is withheld, {recode}."
    )
    for shape in table.source.options.keys() & {"matrix", "table"}:
        key = f"{table.source.key}.{shape}.cells"
        text += f" If the cell lies outside the table, give the range of the counts under {key}."
    return text


def _decimal_mark(
    table: Table, column: pd.Series, readings: dict[str, Floats], counts: bool
) -> str:
    """The mark that the column shows, or else the other columns, or else the file's commas.

    Among `counts`, 1.258 may be over a thousand even in a file that commas delimit.
    """
    if shown := _evidence(readings):
        return shown[0]
    doubtful = readings["point"] != readings["comma"]
    if not doubtful.any():
        return "point"
    elsewhere = set()
    for name in table.names:
        others = distinct(table[name])
        if all(map(is_number, others)):
            elsewhere.update(_evidence(_readings(others)))
    if len(elsewhere) == 1:
        return elsewhere.pop()
    source, (values, places) = table.source, factorize(column)
    if source.delimiter != "," or (counts and any("." in v for v in values if isinstance(v, str))):
        table.refuse(
            column,
            doubtful[places],
            lambda value: (
                f", which is {_parse(value, '.'):g} with a decimal point and "
                f"{_parse(value, ','):g} with a decimal comma. To say which, "
                f"{source.setting('decimal', 'point')}, or {source.setting('decimal', 'comma')}."
            ),
        )
    if grouped := next((value for value in values if "," in str(value)), None):
        header = table.headers[column.name]
        source.notes.append(f"In {header}, {grouped} was read as {_parse(grouped, '.'):g}.")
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
    if not match or (match["separator"] and "e" in match[0].lower()):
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
