"""Text and workbooks as rows of cells, and the table that stands under a header among them."""

import re
from array import array
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from marriage.study.traits import label
from marriage.user_files.cells import categorical, clean
from marriage.user_files.source import Source
from marriage.user_files.table import Table
from marriage.wording.spelling import tidy

MOST_ROWS = 5_000_000
MOST_COLUMNS = 500
HEADER_WITHIN = 100  # rows

REMARK = re.compile(r"\s*(#\s|(sources?|notes?)\s*:)", re.IGNORECASE)
# In any language: a rule, a sign or a mark such as "1)" or "(p)", or a word or two and a colon.
_FOOTNOTE = re.compile(r"_{3}|-{3}|[*†©¹²³]|\(?\w\)\s|[^\W\d]+( [^\W\d]+)? ?[:：]")
NO_TABLE = "it holds no table. It needs a header row and rows of data."
NO_ROWS = "it has a header but no rows of data."

# A row's number and its cells.
Row = tuple[int, Sequence[object]]
# Rates a row as the header: the columns that it recognises, then its width.
Score = Callable[[Sequence[object]], tuple[int, int]]
# The row and the column, from 0, of a range's top left cell and of its bottom right one.
Range = tuple[tuple[int, int], tuple[int, int]]


@dataclass(frozen=True)
class Sheet:
    """Cells as a spreadsheet shows them, with no header told apart. They are read on demand.

    With `hides_errors`, a cell such as #REF! reads as an empty one.
    """

    name: str
    rows: Callable[[], Iterator[Sequence[object]]]
    merged_ranges: Callable[[], Sequence[Range]] = tuple
    hides_errors: bool = False


def check_size(source: Source, rows: int = 0, columns: int = 0) -> None:
    if rows > MOST_ROWS:
        raise source.error(f"it has more than {MOST_ROWS:,} rows. Add up the rows of each type.")
    if columns > MOST_COLUMNS:
        raise source.error(f"it has more than {MOST_COLUMNS} columns. Keep those that you need.")


def table_of_rows(source: Source, header: Row, body: Iterable[Row]) -> Table:
    """Collect the rows under a header, without the empty ones and remarks such as "Source: …"."""
    names = [label(clean(cell)) for cell in header[1]]
    named = [place for place, name in enumerate(names) if name]
    check_size(source, columns=len(named))
    width = named[-1] + 1
    # Only each column's distinct cells are kept, as millions of strings would fill the memory.
    seen: list[dict[object, int]] = [{} for _ in named]
    codes, numbers = [array("i") for _ in named], array("i")
    for number, cells in _without_remarks(source, body, width):
        if extra := [cell for cell in cells[width:] if filled(cell)]:
            problem = f"{extra[0]!r} is beyond the last column of the header in row {header[0]}."
            if source.delimiter:
                problem += f" Put quotes round a value that holds {source.delimiter!r}."
            raise source.error(problem, number)
        if len(cells) < width:
            cells = [*cells, *[""] * (width - len(cells))]
        for place, known, column in zip(named, seen, codes, strict=True):
            column.append(known.setdefault(cells[place], len(known)))
        numbers.append(number)
        check_size(source, len(numbers))
    columns = [
        (names[place], categorical(map(clean, known), np.asarray(column)))
        for place, known, column in zip(named, seen, codes, strict=True)
    ]
    return Table.from_columns(source, np.asarray(numbers), columns)


def _without_remarks(source: Source, body: Iterable[Row], width: int) -> Iterator[Row]:
    """Footnotes count as such only at the end. Between the rows they may be headings."""

    def skip(number: int, text: object) -> None:
        source.notes.append(f"Row {number} was skipped as a remark: {tidy(str(text))[:80]}")

    footnotes: list[Row] = []
    for number, cells in body:
        first = next(filter(filled, cells), None)
        if first is None:
            continue
        text = first if isinstance(first, str) else ""
        if REMARK.match(text) and sum(map(filled, cells)) < width:
            skip(number, first)
        elif (footnotes or _FOOTNOTE.match(text)) and sum(map(filled, cells)) == 1 < width:
            footnotes.append((number, cells))
        else:
            yield from footnotes
            yield number, cells
            footnotes = []
    for number, cells in footnotes:
        skip(number, next(filter(filled, cells)))


def filled(cell: object) -> bool:
    return cell is not None and not (isinstance(cell, str) and not cell.strip())
