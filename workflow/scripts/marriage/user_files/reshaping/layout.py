"""Where a cross-table's counts lie in a sheet, and the labels of its rows and columns."""

import re
from dataclasses import dataclass
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from marriage.user_files.arrays import Integers, Mask
from marriage.user_files.cells import Cell, clean, folded
from marriage.user_files.numbers import NIL, as_number, is_number
from marriage.user_files.reading.rows import HEADER_WITHIN, REMARK, Sheet
from marriage.user_files.source import Source

MOST_CELLS = 5_000_000

_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d*) ?: ?\$?([A-Z]{1,3})\$?([1-9]\d*)")

# An array of objects, each of which is a `Cell`.
Cells = NDArray


@dataclass(frozen=True)
class Block:
    """The counts' rows and columns, from 0, with `bottom` and `right` just beyond them."""

    top: int
    left: int
    bottom: int
    right: int

    @staticmethod
    def parse(text: str) -> "Block | None":
        if not (match := _RANGE.fullmatch(text.strip().upper())):
            return None
        block = Block(int(match[2]) - 1, _place(match[1]) - 1, int(match[4]), _place(match[3]))
        return block if block.top < block.bottom and block.left < block.right else None

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top + 1}:{letters(self.right - 1)}{self.bottom}"


def letters(column: int) -> str:
    """A column's name in a spreadsheet."""
    return (letters(column // 26 - 1) if column >= 26 else "") + chr(65 + column % 26)


def _place(name: str) -> int:
    return sum((ord(letter) - 64) * 26**power for power, letter in enumerate(name[::-1]))


def cells_of(source: Source, sheet: Sheet, most_rows: int | None = None) -> Cells:
    """The sheet as an array, without remarks such as "Source: …"."""
    known: dict[object, Cell] = {}
    rows: list[list[Cell]] = []
    width = 0
    for row in islice(sheet.rows(), most_rows):
        known |= {value: clean(value) for value in row if value not in known}  # cleaning is slow
        cells = [known[value] for value in row]
        first = next((cell for cell in cells if cell != ""), "")
        rows.append([] if isinstance(first, str) and REMARK.match(first) else cells)
        width = max(width, len(cells))
        if len(rows) * width > MOST_CELLS:
            raise source.error(f"it has more than {MOST_CELLS:,} cells, too many for a matrix.")
    # R's write.table leaves out the corner, so that the header is one cell short.
    if len(rows) > 1 and 1 < len(rows[0]) == width - 1 and "" not in rows[0]:
        others_are_whole = all(len(cells) in (0, width) for cells in rows[1:])
        if others_are_whole:
            rows[0].insert(0, "")
    array = np.full((len(rows), width), "", dtype=object)
    for number, cells in enumerate(rows):
        array[number, : len(cells)] = cells
    return array


def is_count(cells: Cells) -> Mask:
    counts = {cell for cell in set(cells.flat) if cell in NIL or is_number(cell)}
    return np.array([cell in counts for cell in cells.flat], dtype=bool).reshape(cells.shape)


def find_block(cells: Cells, depth: int) -> Block | None:
    """The counts under `depth` levels of headers, if the layout is plain."""
    filled, counts = cells != "", is_count(cells)
    with_counts = np.flatnonzero(counts[:, 1:].any(axis=1) & (filled.sum(axis=1) > 1))
    if not len(with_counts):
        return None
    first = int(np.argmax(filled[with_counts].any(axis=0)))
    right = int(np.flatnonzero(counts[with_counts].any(axis=0))[-1]) + 1
    for left in range(first + depth, min(right, first + depth + 5)):
        header = _header_row(cells[:HEADER_WITHIN, left:right], depth)
        if header is None or not len(below := with_counts[with_counts > header]):
            continue
        below = below[counts[below, left:right].any(axis=1)]
        if len(below) and _holds_counts(cells, counts, header, below, left):
            return Block(header + 1, left, int(below[-1]) + 1, right)
    return None


def _header_row(cells: Cells, depth: int) -> int | None:
    """The first row that is mostly filled and by which every column has a heading of its own."""
    spacers = (cells == "").all(axis=0)
    cells = cells[:, ~spacers]
    headings: list[tuple[Cell, ...]] = [()] * cells.shape[1]
    rows = np.flatnonzero((cells != "").any(axis=1))
    for level, row in enumerate(rows, 1):
        line = _fill_forward(cells[row])
        headings = [(*above, cell) for above, cell in zip(headings, line, strict=True)]
        if level >= depth and (cells[row] != "").mean() > 0.5:
            inner = [(*h[:-1], cell) for h, cell in zip(headings, cells[row], strict=True)]
            if len(set(inner)) == len(inner):
                return int(row)
    return None


def _holds_counts(cells: Cells, counts: Mask, header: int, rows: Integers, column: int) -> bool:
    """Whether this column has counts, rather than more of the rows' headers."""
    values = [cell for cell in cells[rows, column] if cell != ""]
    heading = next((c for c in cells[header::-1, column][:3] if c != ""), "")
    if heading == "" or counts[rows, column].sum() <= len(values) / 2:
        return False
    # Ages in a column of their own are numbers too, but the same as those along the top.
    along = {folded(cell) for cell in cells[header, column + 1 :]}
    shared = sum(folded(value) in along for value in values)
    return is_number(cells[header, column]) or shared <= len(values) / 2


def _fill_forward(line: Cells, restarts: Mask | bool = False) -> Cells:
    """A merged cell's text is in its first cell alone. Repeat it, up to the next restart."""
    starts = (line != "") | restarts
    return line[np.maximum.accumulate(np.where(starts, np.arange(len(line)), 0))]


def row_labels(headers: Cells, counts: Cells) -> Cells:
    """The labels of each row of `counts`, from `headers` with a column for each level."""
    labels = headers.copy()
    if headers.shape[1] == 1:
        return labels
    # A grand total is often labelled at the innermost level alone, and belongs under no other.
    innermost = headers[:, -1]
    for row in np.flatnonzero((headers[:, :-1] == "").all(axis=1) & (innermost != "")):
        at_an_end = row < 1 or row >= len(labels) - 2
        if at_an_end and (innermost == innermost[row]).sum() == 1 and _is_largest(counts, int(row)):
            labels[row] = innermost[row]
    restarts = np.zeros(len(labels), dtype=bool)
    for level in range(labels.shape[1] - 1):
        labels[:, level] = _fill_forward(labels[:, level], restarts)
        restarts[1:] |= labels[1:, level] != labels[:-1, level]
    # A cell that is merged across the levels labels them all.
    for level in range(1, labels.shape[1]):
        blank = (labels[:, level] == "") & (headers[:, :level] != "").any(axis=1)
        labels[blank, level] = labels[blank, level - 1]
    return labels


def _is_largest(counts: Cells, row: int) -> bool:
    """Whether a row is no less than the others in most columns. The last may be a margin."""
    numbers = np.nan_to_num(np.vectorize(as_number, otypes=[float])(counts[:, :50]))
    others = np.delete(numbers[:-1] if row < len(numbers) - 1 else numbers, row, axis=0)
    return bool((numbers[row] >= others.max(axis=0, initial=0)).mean() > 0.75)
