"""A file's table, whatever its format, with the row numbers that messages need."""

import re
from array import array
from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from marriage.errors import InputError
from marriage.storage.escaping import unescape_formula
from marriage.study.traits import label
from marriage.wording.spelling import tidy

MOST_ROWS = 5_000_000
MOST_COLUMNS = 500
HEADER_WITHIN = 100  # rows

MISSING = ("", ".", "na", "n/a", "nan", "null", "#n/a")
REMARK = re.compile(r"\s*(#\s|(sources?|notes?)\s*:)", re.IGNORECASE)

Cell = str | float  # an empty cell is ""
Row = tuple[int, Sequence[Any]]
Integers = NDArray[np.int64]
Mask = NDArray[np.bool_]
# Rates a row as the header: the columns that it recognises, then its width.
Score = Callable[[Sequence[Any]], tuple[int, int]]


@dataclass(frozen=True)
class Source:
    """A file, with its entry in the config at `key`, and what the user should know of it."""

    path: str
    key: str
    options: dict[str, Any] = field(default_factory=dict)
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)

    def error(self, problem: str, row: int | None = None) -> InputError:
        return InputError(f"{self.path}{'' if row is None else f', row {row}'}: {problem}")

    def setting(self, option: str, value: str) -> str:
        """How to give this file an option, as a remedy."""
        if self.options.keys() - {"path"}:  # a whole new entry would lose the other options
            return f"add {option}: {value} under {self.key}"
        return f"set {self.key} to {{path: {self.path}, {option}: {value}}}"

    def remarks(self) -> list[str]:
        """The warnings and notes, as provenance.json holds them."""
        name = Path(self.path).name
        warnings = [f"Warning: In {name}: {text}" for text in self.warnings]
        return [*warnings, *(f"{name}: {text}" for text in self.notes)]


@dataclass(frozen=True)
class Column:
    """Row i of the table, row `rows[i]` of the file, holds `values[codes[i]]`.

    `header` is the file's word for the column, and `name` ours. Where values have been recoded,
    or are Stata's labels, `originals` has what the file holds in their place.
    """

    source: Source
    header: str
    values: list[Cell]
    codes: NDArray[np.integer]
    rows: NDArray[np.integer]
    name: str = ""
    originals: list[Cell] | None = None

    @property
    def written(self) -> list[Cell]:
        return self.values if self.originals is None else self.originals

    def where(self, chosen: Mask) -> "Column":
        used, codes = np.unique(self.codes[chosen], return_inverse=True)
        values = [self.values[code] for code in used]
        originals = self.originals and [self.originals[code] for code in used]
        rows = self.rows[chosen]
        return replace(self, values=values, codes=codes, rows=rows, originals=originals)

    def rows_with(self, marked: Iterable[bool]) -> Mask:
        """The rows whose value is marked."""
        return np.fromiter(marked, dtype=bool)[self.codes]

    def without(self, value: Cell) -> str:
        """How to leave out the rows with this value, as a remedy."""
        name = re.sub("^(husband|wife)_", "", self.name or self.header)
        return self.source.setting("where", f"{{{name}: {{not: [{quoted(value)}]}}}}")

    def refuse(self, bad: Iterable[bool], problem: str | Callable[[Cell], str]) -> None:
        """Raise for the first row, if any, whose value is marked in `bad`."""
        found = np.flatnonzero(self.rows_with(bad))
        if len(found):
            value = self.values[self.codes[found[0]]]
            shown = "empty" if value == "" else repr(label(value)[:60])
            more = f" ({len(found):,} rows have such a value.)" if len(found) > 1 else ""
            text = problem if isinstance(problem, str) else problem(value)
            raise self.source.error(f"{self.header} is {shown}{text}{more}", self.rows[found[0]])


@dataclass(frozen=True)
class Table:
    """`delimiter` is that of a text file."""

    source: Source
    columns: list[Column]
    delimiter: str | None = None

    @property
    def rows(self) -> NDArray[np.integer]:
        return self.columns[0].rows

    def where(self, chosen: Mask) -> "Table":
        if chosen.all():
            return self
        return replace(self, columns=[column.where(chosen) for column in self.columns])


def quoted(value: Cell) -> str:
    """A value as a config file needs it."""
    return "'{}'".format(value.replace("'", "''")) if isinstance(value, str) else label(value)


def column_of(source: Source, name: str, cells: Iterable[Cell], rows: Integers) -> Column:
    seen: dict[Cell, int] = {}
    codes = np.fromiter((seen.setdefault(cell, len(seen)) for cell in cells), dtype=np.int64)
    return Column(source, name, list(seen), codes, rows, name)


def stacked(name: str, upper: Column, lower: Column) -> Column:
    codes = np.concatenate([upper.codes, lower.codes + len(upper.values)])
    rows, values = np.concatenate([upper.rows, lower.rows]), upper.values + lower.values
    return Column(upper.source, name, values, codes, rows, name, upper.written + lower.written)


def distinct_rows(columns: Sequence[NDArray[np.integer]], length: int) -> tuple[Integers, Integers]:
    """The first row of each distinct combination of codes, in order, and each row's combination."""
    first, inverse = np.zeros(min(length, 1), dtype=np.int64), np.zeros(length, dtype=np.int64)
    for column in columns:
        keys = inverse * (int(column.max(initial=0)) + 1) + column
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    return first, inverse


def clean(value: Any) -> Cell:
    if value is None or value != value:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return unescape_formula(tidy(str(value)))


def check_size(source: Source, rows: int, columns: int) -> None:
    if rows > MOST_ROWS:
        raise source.error(f"it has more than {MOST_ROWS:,} rows. Add up the rows of each type.")
    if columns > MOST_COLUMNS:
        raise source.error(f"it has more than {MOST_COLUMNS} columns. Keep those that you need.")


def from_rows(
    source: Source, header: Row, body: Iterable[Row], delimiter: str | None = None
) -> Table:
    """Collect the rows under a header, without the empty ones and remarks such as "Source: …"."""
    names = [label(clean(cell)) for cell in header[1]]
    named = [place for place, name in enumerate(names) if name]
    check_size(source, 0, len(named))
    width = named[-1] + 1
    seen: list[dict[Any, int]] = [{} for _ in named]
    codes, numbers = [array("i") for _ in named], array("i")
    for number, cells in body:
        first = next((cell for cell in cells if filled(cell)), None)
        if first is None:
            continue
        if isinstance(first, str) and REMARK.match(first) and sum(map(filled, cells)) < width:
            source.notes.append(f"Row {number} was skipped as a remark: {tidy(first)[:80]}")
            continue
        if extra := [cell for cell in cells[width:] if filled(cell)]:
            hint = f" Put quotes round a value that holds {delimiter!r}." if delimiter else ""
            problem = f"{extra[0]!r} is beyond the last column of the header in row {header[0]}."
            raise source.error(problem + hint, number)
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        for place, known, column in zip(named, seen, codes, strict=True):
            column.append(known.setdefault(cells[place], len(known)))
        numbers.append(number)
        check_size(source, len(numbers), 0)
    columns = [
        Column(source, names[place], list(map(clean, known)), np.asarray(code), np.asarray(numbers))
        for place, known, code in zip(named, seen, codes, strict=True)
    ]
    return Table(source, columns, delimiter)


def filled(cell: Any) -> bool:
    return cell is not None and not (isinstance(cell, str) and not cell.strip())
