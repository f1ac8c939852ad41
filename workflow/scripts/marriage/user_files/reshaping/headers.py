"""The labels of a cross-table's rows, level by level. Its columns are the rows of its transpose."""

from collections import Counter
from collections.abc import Callable, Collection, Iterator
from dataclasses import dataclass, replace
from itertools import chain, pairwise

import numpy as np

from marriage.arrays import Integers
from marriage.study.traits import label
from marriage.user_files.cells import Cell, has_year
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reshaping.layout import (
    Block,
    Cells,
    count_or_mark,
    fill_forward,
    like_labels,
    texts_in,
)
from marriage.user_files.reshaping.names import name_of
from marriage.user_files.source import letters


@dataclass(frozen=True)
class Level:
    """One level of headers, with a label for each line of counts.

    `title` is the text that the corner has for it, if any. `place` is its column, or its row along
    the top, and is empty for headings between the lines.
    """

    labels: Cells
    title: str = ""
    place: str = ""

    @property
    def names(self) -> list[str]:
        """What the config may call it, if `table` does not name it."""
        texts = texts_in(self.labels)
        kind = "year" if all(map(has_year, texts)) else "block"
        is_title = len(set(self.labels)) == 1 and not all(map(is_number, texts))
        return [name for name in (self.title, "" if is_title else kind, self.place) if name]


@dataclass(frozen=True)
class Headers:
    """`lines` are the rows or columns that have counts. `levels` begin with the outermost."""

    lines: Integers
    levels: list[Level]

    def suffice(self, depth: int) -> bool:
        """Whether there are this many levels, and they tell all the lines apart."""
        return len(self.levels) >= depth and not _count_repeats(self.levels)


def read_headers(
    cells: Cells, block: Block, depth: int, wanted: Collection[str] = (), across: bool = False
) -> Headers:
    """The headers to the left of the counts or, `across`, those above them.

    Beyond `depth` levels, it has only those that tell lines apart, or whose names are `wanted`.
    """
    if across:
        cells, block = cells.T, block.transposed
    sheet = _Sheet(cells[: block.bottom, : block.right], block, across)
    readings = (sheet.headers(depth, wanted, headings) for headings in sheet.possible_headings())
    plainest = next(readings)
    return next((each for each in chain([plainest], readings) if each.suffice(depth)), plainest)


class _Sheet:
    """The rows down to a block's last, as `labels` to the left of the counts, and the `body`."""

    def __init__(self, cells: Cells, block: Block, across: bool) -> None:
        self.cells, self.top, self.across = cells, block.top, across
        self.labels, self.body = cells[:, : block.left], cells[:, block.left :]
        self.in_body = (self.body != "").any(axis=1)
        # A stated range may begin below the first heading.
        self.start = int(np.flatnonzero(self.in_body[: self.top]).max(initial=-1)) + 1
        above = {
            tuple(self.body[row]): row
            for row in np.flatnonzero(self.in_body[: self.start]).tolist()
            if row == self.start - 1 or not self._could_be_counts(row)
        }
        self.repeated: dict[int, int] = {}  # the header that a row repeats
        lines = []
        for row in (np.flatnonzero(self.in_body[self.top :]) + self.top).tolist():
            header = above.get(tuple(self.body[row]))
            if header is not None and self._repeats(row, header):
                self.repeated[row] = header
            elif not self._is_centred_heading(row):
                lines.append(row)
        self.lines = np.array(lines, dtype=np.int64)

    def possible_headings(self) -> Iterator[dict[int, Cell]]:
        """By row, the texts that head the lines below them. The plainest reading comes first."""
        known = [*texts_in(self.labels[self.lines]), *self.body[max(self.start - 1, 0)]]
        plain = self._headings(like_labels(known))
        yield plain
        # Husbands' ages may head the wives' ages, and are then no rows with empty cells.
        yield self._headings(lambda _: False)
        # A heading may have its block's totals. Unlike the labels below it, it does not recur.
        texts = [(texts_in(labels) or [""])[-1] for labels in self.labels[self.lines]]
        uses = Counter(texts)
        if len(recurring := [text for text in uses if uses[text] > 1]) > 1:
            is_label = like_labels(recurring)
            yield plain | {
                int(row): text
                for row, text, following in zip(self.lines, texts, texts[1:], strict=False)
                if uses[following] > 1 and not is_label(text)
            }

    def headers(self, depth: int, wanted: Collection[str], headings: dict[int, Cell]) -> Headers:
        rows = np.setdiff1d(np.arange(self.start, len(self.cells)), [*headings, *self.repeated])
        rows = np.union1d(rows, self.lines)
        labels, lines = self.labels[rows], np.searchsorted(rows, self.lines)
        columns = np.flatnonzero((labels != "").any(axis=0)).tolist()
        # Each level with its column, of which headings have none.
        levels = [(-1, Level(found)) for found in self._heading_levels(headings)]
        for column in columns:
            own = labels[:, column] if column == columns[-1] else fill_forward(labels[:, column])
            place = f"row {column + 1}" if self.across else f"column {letters(column)}"
            levels.append((column, Level(own[lines], self._title(column, wanted), place)))
        kept = _needed([level for _, level in levels], depth, wanted)
        inner = [levels[place][0] for place in kept[-depth:] if levels[place][0] >= 0]
        if not inner:
            return Headers(self.lines, [levels[place][1] for place in kept])
        filled = _row_labels(labels[:, inner], self.body[rows])[lines]
        # A spanning title, such as "Age of wife", may have a total's label beside it.
        for column in reversed([column for column in columns if column < inner[0]]):
            blank = (filled == "").all(axis=1)
            filled[blank] = labels[lines[blank], column][:, None]
        final = dict(zip(inner, filled.T, strict=True))
        chosen = (levels[place] for place in kept)
        return Headers(self.lines, [replace(v, labels=final.get(c, v.labels)) for c, v in chosen])

    def _could_be_counts(self, row: int) -> bool:
        labelled = any(not has_year(text) for text in texts_in(self.labels[row]))
        return labelled and all(map(count_or_mark, texts_in(self.body[row])))

    def _repeats(self, row: int, header: int) -> bool:
        """Counts may equal a header of numbers by chance."""
        same_corner = tuple(self.labels[row]) == tuple(self.labels[header])
        return same_corner or not self._could_be_counts(row)

    def _is_centred_heading(self, row: int) -> bool:
        if texts_in(self.labels[row]) or len(texts := texts_in(self.body[row])) > 1:
            return False
        lone_year = (self.body[row] != "").sum() == 1 < self.body.shape[1] and has_year(texts[0])
        return lone_year or not count_or_mark(texts[0])

    def _headings(self, is_label: Callable[[Cell], bool]) -> dict[int, Cell]:
        """Among the rows with no counts. One whose text `is_label` is a row of empty cells."""
        corners = {*self.repeated, *self.repeated.values()}
        if all(tuple(self.labels[a]) == tuple(self.labels[b]) for a, b in self.repeated.items()):
            corners = set()  # they say the same over every block
        lines, found = set(self.lines.tolist()), {}
        for row, following in pairwise(np.flatnonzero((self.cells != "").any(axis=1)).tolist()):
            if row in lines:
                continue
            texts = texts_in(self.cells[row])
            if self.in_body[row] and len(texts) > 1:
                texts = texts_in(self.labels[row]) if row in corners else []
            elif row >= self.start and not self.in_body[row]:
                # With its column empty below it, a text is that column's label, written once.
                below = self.labels[following, np.argmax(self.labels[row] != "")]
                written_once = below == "" and (following in lines or not self.in_body[following])
                texts = [] if written_once or any(map(is_label, texts)) else texts
            if texts:
                found[row] = texts[0] if len(texts) == 1 else " ".join(map(label, texts))
        return found

    def _heading_levels(self, headings: dict[int, Cell]) -> list[Cells]:
        """Of headings that follow each other, the last is the innermost."""
        runs: dict[int, list[Cell]] = {}
        for row, text in sorted(headings.items()):
            runs.setdefault(int(np.searchsorted(self.lines, row)), []).append(text)
        runs.pop(len(self.lines), None)
        below_header = sum(self.start <= row <= self.lines[0] for row in headings) if runs else 0
        depth = max([below_header, *(len(run) for line, run in runs.items() if line)])
        levels = np.full((depth, len(self.lines)), "", dtype=object)
        for line, run in runs.items():
            for level, text in zip(levels[::-1], run[::-1], strict=False):
                level[line:] = text
        return list(levels)

    def _title(self, column: int, wanted: Collection[str]) -> str:
        """The nearest text above a level. Alone in its row, it is rather the table's title."""
        for row in np.flatnonzero(self.cells[: self.top, column] != "")[-1:]:
            text = label(self.cells[row, column])
            if name_of(text) in wanted or len(texts_in(self.cells[row])) > 1:
                return "" if is_number(text) else text
        return ""


def _count_repeats(levels: list[Level]) -> int:
    """The lines whose labels an earlier line has."""
    lines = list(zip(*(level.labels for level in levels), strict=True))
    return len(lines) - len(set(lines))


def _needed(levels: list[Level], depth: int, wanted: Collection[str]) -> list[int]:
    """The places of the levels to keep. Titles, units and codes beside the labels go."""

    def repeats(places: list[int]) -> int:
        return _count_repeats([levels[place] for place in places])

    kept = list(range(len(levels)))
    for place, level in enumerate(levels):
        if len(kept) <= depth:
            break
        others = [other for other in kept if other != place]
        if place >= len(levels) - depth:
            needless = len(texts_in(level.labels)) < 2
        else:
            needless = not {*map(name_of, level.names)} & {*wanted}
        if needless and repeats(others) == repeats(kept):
            kept = others
    return kept


def _row_labels(headers: Cells, counts: Cells) -> Cells:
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
        labels[:, level] = fill_forward(labels[:, level], restarts)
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
