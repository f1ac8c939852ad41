"""Where a cross-table's counts lie in a sheet."""

import re
from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, replace
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from marriage.arrays import Integers, Mask
from marriage.study.traits import label
from marriage.user_files.bands import read_bands
from marriage.user_files.cells import Cell, clean, folded, has_year
from marriage.user_files.numbers import NIL, as_number, is_number
from marriage.user_files.reading.rows import HEADER_WITHIN, REMARK, Sheet
from marriage.user_files.source import Source, letters

MOST_CELLS = 5_000_000

_RANGE = re.compile(r"\$?([A-Z]{1,3})\$?([1-9]\d*) ?: ?\$?([A-Z]{1,3})\$?([1-9]\d*)")
# What stands in the place of a count: 33*, (12), <5, x, .., n.a., #REF! or a formula.
_MARK = re.compile(
    r"[(\[*]?\d[\d ,.'’]*(?:[)\]*†‡¹²³⁰-⁹]+| ?[(\[]?[a-z][)\]]?)|< ?[1-9]|\W+|[(\[]?[a-zX][)\]]?"
    r"|NA|NaN|\w[./] ?\w\.?|[#=].+"
)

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

    @property
    def transposed(self) -> "Block":
        return Block(self.left, self.top, self.right, self.bottom)

    def __str__(self) -> str:
        return f"{letters(self.left)}{self.top + 1}:{letters(self.right - 1)}{self.bottom}"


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
            raise source.error(
                f"it has more than {MOST_CELLS:,} cells, too many for a cross-table."
            )
    # R's write.table leaves out the corner, so that the header is one cell short.
    if len(rows) > 1 and 1 < len(rows[0]) == width - 1 and "" not in rows[0]:
        others_are_whole = all(len(cells) in (0, width) for cells in rows[1:])
        if others_are_whole:
            rows[0].insert(0, "")
    array = np.full((len(rows), width), "", dtype=object)
    for number, cells in enumerate(rows):
        array[number, : len(cells)] = cells
    return array


def texts_in(cells: Cells) -> list[Cell]:
    """The distinct cells that are not empty, in order."""
    return [cell for cell in dict.fromkeys(cells.flat) if cell != ""]


def is_count(cells: Cells) -> Mask:
    counts = {cell for cell in set(cells.flat) if cell in NIL or is_number(cell)}
    return np.array([cell in counts for cell in cells.flat], dtype=bool).reshape(cells.shape)


def like_labels(labels: Iterable[Cell]) -> Callable[[Cell], bool]:
    """A test of whether a cell could be one more of these labels: one of them, or another band."""
    known = set(map(folded, labels)) - {""}
    banded = len(read_bands(known, "")) > len(known) / 2

    def test(cell: Cell) -> bool:
        if folded(cell) in known:
            return True
        band = read_bands([label(cell)], "age").get(label(cell)) if banded else None
        # A footnote's number is no age, and nor is a heading's year.
        return band is not None and band.last >= 10 and not has_year(cell)

    return test


def find_blocks(cells: Cells, side: int, top: int) -> Iterator[Block]:
    """Where the counts may lie under this many levels of headers, the likeliest first.

    The `side` levels need not have a column each, and one that is numbers may pass for counts.
    """
    filled, counts = cells != "", is_count(cells)
    with_counts = np.flatnonzero(counts[:, 1:].any(axis=1) & (filled.sum(axis=1) > 1))
    if not len(with_counts):
        return
    first = int(np.argmax(filled[with_counts].any(axis=0)))
    right = int(np.flatnonzero(counts[with_counts].any(axis=0))[-1]) + 1
    for left in range(first + 1, min(right, first + side + 5)):
        header = _header_row(cells[:HEADER_WITHIN, :right], left, top)
        if header is None or not len(below := with_counts[with_counts > header]):
            continue
        below = below[counts[below, left:right].any(axis=1)]
        if len(below) and _holds_counts(cells, header, below, left):
            block = _with_last_rows(cells, Block(header + 1, left, int(below[-1]) + 1, right))
            yield _with_last_rows(cells.T, block.transposed).transposed
            # As labels, numbers would recur under the outer ones, or rise in even steps.
            numbers = np.array([as_number(cell) for cell in cells[below, left]])
            varied = len(set(cells[below, left])) > 0.6 * len(below)
            if left >= first + side or (varied and len(set(np.diff(numbers))) > 1):
                return


def fill_forward(line: Cells, restarts: Mask | bool = False) -> Cells:
    """A merged cell's text is in its first cell alone. Repeat it, up to the next restart."""
    starts = (line != "") | restarts
    return line[np.maximum.accumulate(np.where(starts, np.arange(len(line)), 0))]


def count_or_mark(cell: Cell) -> bool:
    return is_number(cell) or bool(_MARK.fullmatch(label(cell)))


def _header_row(cells: Cells, left: int, depth: int) -> int | None:
    """The first row that is mostly filled and by which every column has a heading of its own."""
    labels, body = cells[:, :left], cells[:, left:]
    body = body[:, (body != "").any(axis=0)]
    headings: list[tuple[Cell, ...]] = [()] * body.shape[1]
    found = None
    for level, row in enumerate(np.flatnonzero((body != "").any(axis=1)).tolist(), 1):
        line, texts = body[row], texts_in(body[row])
        varied = len(texts) > 0.6 * len(line) and all(map(count_or_mark, texts))
        if found is not None and varied and texts_in(labels[row]):
            break  # the counts have begun, under headings that repeat
        if level >= depth and (line != "").mean() > 0.5:
            if len(set(zip(headings, line, strict=True))) == len(line):
                return _past_titles(labels, body, row)
            found = row if len(texts) > 1 else found
        headings = [
            (*above, cell) for above, cell in zip(headings, fill_forward(line), strict=True)
        ]
    return found


def _past_titles(labels: Cells, body: Cells, first: int) -> int:
    """What passed for the header was a title with commas, if another row of labels follows."""
    header, side, set_apart = first, set(map(as_number, texts_in(labels))), False
    for row in range(first + 1, len(body)):
        texts = texts_in(body[row])
        set_apart |= not texts and not texts_in(labels[row])
        if numbers := [as_number(text) for text in texts if count_or_mark(text)]:
            years = all(map(has_year, numbers)) and max(numbers) - min(numbers) < 10 * len(numbers)
            even = len(set(np.diff(np.unique(numbers)))) == 1 and len(set(numbers)) > 2
            ages = (even or set(numbers) <= side) and min(numbers) >= 10
            if not (set_apart and len(numbers) > 1 and (years or ages)):
                break
        if len(texts) > 1 and (body[row] != "").mean() > 0.5:
            header = row
            set_apart = set_apart and not texts_in(labels[row])
    return header


def _holds_counts(cells: Cells, header: int, rows: Integers, column: int) -> bool:
    """Whether this column has counts, rather than more of the rows' headers."""
    values = [cell for cell in cells[rows, column] if cell != ""]
    if not texts_in(cells[header::-1, column][:3]):
        return False
    beside = set(map(folded, texts_in(cells[rows, :column])))
    if folded(cells[header, column]) in beside:
        return True
    if sum(map(count_or_mark, values)) <= len(values) / 2:
        return False
    # Ages in a column of their own are numbers too, but the same as those along the top.
    along = {folded(cell) for cell in cells[header, column + 1 :]}
    shared = sum(folded(value) in along for value in values)
    return is_number(cells[header, column]) or shared <= len(values) / 2


def _with_last_rows(cells: Cells, block: Block) -> Block:
    """A row of marked or withheld cells is no footnote, and a dated footnote is no row."""
    labels, body = cells[:, : block.left], cells[:, block.left : block.right]
    last = block.bottom - 1
    familiar = like_labels([*texts_in(labels[block.top : last]), *body[block.top - 1]])

    def is_footnote(row: int) -> bool:
        named, texts = texts_in(labels[row]), texts_in(body[row])
        if not texts or (named and familiar(named[-1])):
            return not texts
        if row > last:
            withheld = len(texts) == 1 < body.shape[1] and (body[row] != "").all()
            return not (named and (withheld or all(map(count_or_mark, texts))))
        numbers = [text for text in texts if is_number(text)]
        dated = len(numbers) == 1 < body.shape[1] and has_year(numbers[0])
        return dated and not is_count(body[row - 1]).any()

    rows = range(len(cells) - 1, block.top - 1, -1)
    return replace(block, bottom=next((row for row in rows if not is_footnote(row)), last) + 1)
