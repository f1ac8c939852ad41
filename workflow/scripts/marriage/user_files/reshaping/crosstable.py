"""A cross-table as a long one, with a column for each level of its headers."""

from collections.abc import Collection, Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marriage.arrays import Mask
from marriage.errors import InputError
from marriage.study.traits import label
from marriage.user_files.bands import look_like_ages
from marriage.user_files.cells import categorical
from marriage.user_files.reading.formats import check_one_sheet, read_sheets, reading
from marriage.user_files.reading.rows import HEADER_WITHIN, Sheet
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.headers import Headers, read_headers
from marriage.user_files.reshaping.layout import (
    Block,
    Cells,
    cells_of,
    find_blocks,
    is_count,
)
from marriage.user_files.reshaping.names import SPOUSES, mentioned, name_of, with_names
from marriage.user_files.row_groups import group_rows
from marriage.user_files.source import COLUMN, Source, letters, plain, quoted
from marriage.user_files.table import Table
from marriage.wording.spelling import column_name, short_list


class LevelsError(InputError):
    """The headers have other levels than the config names."""


@dataclass(frozen=True)
class Shape:
    """The names of the levels down the side and along the top, and the range, as `key` has them."""

    side: Sequence[str]
    top: Sequence[str]
    cells: str | None
    key: str

    @staticmethod
    def of(source: Source) -> "Shape | None":
        """From the key `table`, or from `matrix`, which is short for it."""
        if table := source.options.get("table"):
            return Shape(table["side"], table["top"], table.get("cells"), f"{source.key}.table")
        if not (matrix := source.options.get("matrix")):
            return None
        spouses = SPOUSES if matrix["rows"] == "husband" else SPOUSES[::-1]
        side, top = ([f"{s}_{column_name(t)}" for t in matrix["traits"]] for s in spouses)
        return Shape(side, top, matrix.get("cells"), f"{source.key}.matrix")


@dataclass(frozen=True)
class CrossTable:
    """`side` and `top` have a column for each level, and their places in the sheet as index."""

    source: Source
    block: Block
    side: pd.DataFrame
    top: pd.DataFrame
    counts: Cells

    def long(self, count: str, chosen: Mask | None = None) -> Table:
        """A row for each chosen count, with the labels to its left and those above it."""
        chosen = np.ones(self.counts.shape, dtype=bool) if chosen is None else chosen
        down, across = np.nonzero(chosen)
        columns = [(name, categorical(labels, down)) for name, labels in self.side.items()]
        columns += [(name, categorical(labels, across)) for name, labels in self.top.items()]
        columns.append((count, categorical(cell or 0.0 for cell in self.counts[chosen])))
        positions = self.side.index[down] + 1 + COLUMN * (self.top.index[across] + 1)
        return with_names(Table.from_columns(self.source, positions, columns), count)


def read_cross_table(
    source: Source, shape: Shape, by: Sequence[str], of_couples: bool, margins: bool = False
) -> CrossTable:
    """With `margins`, a stated range is extended by the row and the column that follow it."""
    wanted = {*by, *mentioned(source), *map(name_of, source.options.get("ignore", []))}
    wanted -= set(map(name_of, [*shape.side, *shape.top, *source.options.get("sheets", {})]))
    sheet, cells, blocks = _locate(source, shape, of_couples)
    if margins and shape.cells:
        blocks = [_with_margins(source, shape, cells, blocks[0])]
    block, side, top = best_reading(cells, blocks, len(shape.side), len(shape.top), wanted)
    frames = [
        _named(source, shape, block, headers, wanted, across)
        for across, headers in ((False, side), (True, top))
    ]
    counts = cells[np.ix_(side.lines, top.lines)]
    source.cells = str(block)
    place = f"{block} of the sheet {sheet.name}" if sheet.name else block
    source.notes.append(
        f"The table{', with its margins,' if margins else ''} was read from the cells {place}, "
        f"with {short_list(frames[0])} down the side and {short_list(frames[1])} along the top."
    )
    if blanks := (counts == "").sum() - (margins and counts[-1, -1] == ""):
        text = f"{blanks:,} empty cells were read as 0."
        if sheet.hides_errors:
            text += " In this format a cell such as #REF! looks empty, so save it as xlsx."
        # Many pairs of types have no marriages, but few types have no people.
        (source.notes if of_couples and not sheet.hides_errors else source.warnings).append(text)
    return CrossTable(source, block, frames[0], frames[1], counts)


def refuse_repeated_labels(table: TidyTable) -> None:
    """Of a cross-table's cells that are still there, no two may have the same labels."""
    source, shape = table.source, Shape.of(table.source)
    if shape is None:
        return
    names = [name for name in table.names if name != table.count]
    groups = group_rows((table.written[name].array.codes for name in names), len(table))
    if not len(repeats := np.flatnonzero(pd.Series(groups).duplicated())):
        return
    first, second = table.rows[groups == groups[repeats[0]]][:2]
    labels = short_list(repr(label(cell)) for cell in table.written[names].iloc[repeats[0]])
    problem = (
        f"an earlier cell has the same labels ({labels}), and no heading tells them apart. Correct "
        "them, or leave out such rows with where."
    )
    if block := Block.parse(source.cells):
        column, row = divmod(int(second), COLUMN)
        in_a_row = first % COLUMN == row
        before = replace(block, right=column - 1) if in_a_row else replace(block, bottom=row - 1)
        problem += f" If the table ends before it, add cells: {before} under {shape.key}."
    raise source.error(problem, second)


def best_reading(
    cells: Cells, blocks: Sequence[Block], side: int, top: int, wanted: Collection[str] = ()
) -> tuple[Block, Headers, Headers]:
    """The first block whose rows have enough levels, and labels of their own."""
    found = [(block, read_headers(cells, block, side, wanted)) for block in blocks]
    block, rows = max(found, key=lambda each: (each[1].suffice(side), len(each[1].levels) >= side))
    # Headings and repeated headers are no counts of the columns.
    columns = cells.copy()
    columns[np.setdiff1d(np.arange(block.top, block.bottom), rows.lines)] = ""
    return block, rows, read_headers(columns, block, top, wanted, across=True)


def _locate(source: Source, shape: Shape, of_couples: bool) -> tuple[Sheet, Cells, list[Block]]:
    """The one sheet that fits, its cells, and where its counts may lie."""
    with reading(source):
        sheets = read_sheets(source)
        found = list(_fitting_sheets(source, shape, sheets, of_couples))
    check_one_sheet(source, [sheet.name for sheet, _, _ in found])
    if not found:
        raise source.error(
            f"no table of counts was found in it, with {short_list(shape.side)} down the side and "
            f"{short_list(shape.top)} along the top. Give the range of the counts alone under "
            f"{shape.key}.cells, as in E5:V22."
        )
    return found[0]


def _fitting_sheets(
    source: Source, shape: Shape, sheets: Sequence[Sheet], of_couples: bool
) -> Iterator[tuple[Sheet, Cells, list[Block]]]:
    stated = Block.parse(shape.cells) if shape.cells else None
    problem = f"config key {shape.key}.cells is {shape.cells!r}"
    if shape.cells and not stated:
        raise source.error(f"{problem}. Give top left to bottom right: E5:V22.")
    for sheet in sheets:
        cells = cells_of(source, sheet, stated.bottom + 2 if stated else None)
        if stated and (stated.bottom > len(cells) or stated.right > cells.shape[1]):
            if len(sheets) > 1:
                continue
            end = f"{letters(max(cells.shape[1] - 1, 0))}{len(cells)}"
            raise source.error(f"{problem}, which reaches beyond the table. It ends at {end}.")
        blocks = [stated] if stated else list(find_blocks(cells, len(shape.side), len(shape.top)))
        if blocks and (len(sheets) == 1 or _could_be_meant(cells, blocks[-1], of_couples)):
            yield sheet, cells, blocks


def _could_be_meant(cells: Cells, block: Block, of_couples: bool) -> bool:
    """Whether a sheet is no page of notes, and for the marriages no table of singles."""
    words = {name_of(cell) for cell in cells[: min(block.top, HEADER_WITHIN)].flat}
    counts = cells[block.top : block.bottom, block.left : block.right]
    of_singles = bool(words & {"sex", "gender"})
    return (
        bool(is_count(counts).any()) and min(counts.shape) > 1 and not (of_couples and of_singles)
    )


def _with_margins(source: Source, shape: Shape, cells: Cells, block: Block) -> Block:
    """The block with the next row and the next column, beyond any empty one."""
    below = cells[block.bottom : block.bottom + 2, block.left : block.right]
    beside = cells[block.top : block.bottom, block.right : block.right + 2].T
    steps = [np.flatnonzero(is_count(lines).any(axis=1)) for lines in (below, beside)]
    if not all(map(len, steps)):
        raise source.error(
            f"there are no margins to the right of the cells {block} and below them. The range "
            f"under {shape.key}.cells must end just before the margins."
        )
    bottom, right = block.bottom + steps[0][0] + 1, block.right + steps[1][0] + 1
    return replace(block, bottom=int(bottom), right=int(right))


def _named(
    source: Source, shape: Shape, block: Block, headers: Headers, wanted: set[str], across: bool
) -> pd.DataFrame:
    """The levels by name. The config names the innermost, and must allow for any others."""
    names, line = (shape.top, "column") if across else (shape.side, "row")
    outer = headers.levels[: -len(names)]
    unnamed = [v for v in outer if not v.title and not wanted & set(map(name_of, v.names))]
    # Blocks are of years or of places. Ages rather show that an inner level has no name.
    ages = any(look_like_ages(level.labels) for level in unnamed)
    if len(headers.levels) < len(names) or ages:
        problem = (
            f"the cells {block} need headers for {short_list(names)} "
            f"{'above' if across else 'to their left'}, and have {len(headers.levels)} level(s). "
            f"Name each level under the key table. A range under {shape.key}.cells holds the "
            "counts alone."
        )
        raise LevelsError(str(source.error(problem)))
    levels = {}
    for level in outer:
        name = next((name for name in level.names if name_of(name) in wanted), level.title)
        if not name or name in levels:
            raise source.error(_unnamed_level(source, shape, line, level.names[0], level.labels))
        levels[name] = level.labels
    for name, level in zip(names, headers.levels[len(outer) :], strict=True):
        levels[name] = level.labels
    innermost = headers.levels[-1].labels
    for name, labels in list(levels.items())[:-1]:
        # Repeated forwards, a label in the middle of its lines would shift them all.
        unlabelled = np.argmax(labels != "")
        if 0 < unlabelled < (labels == labels[unlabelled]).sum() and innermost[0] in innermost[1:]:
            raise source.error(
                f"the first {line} of the cells {block} has no {name}. Write each {name} at the "
                f"first of its {line}s, or at them all."
            )
    return pd.DataFrame(levels, index=headers.lines, dtype=object)


def _unnamed_level(source: Source, shape: Shape, line: str, name: str, labels: Cells) -> str:
    blocks = list(dict.fromkeys(labels))
    side, top = (
        ([name, *shape.side], shape.top) if line == "row" else (shape.side, [name, *shape.top])
    )
    return (
        f"its {line}s stand in blocks ({short_list(repr(label(each)) for each in blocks)}), for "
        f"which the config names no level. To read one block, "
        f"{source.setting('where', f'{{{name}: {quoted(blocks[0])}}}')}. To fit each as a market, "
        f"give the study markets: {{by: [{name}]}}. To add them up, "
        f"{source.how_to_ignore(name)}. If they are something else, name every level "
        f"in its order, as in table: {{side: [{', '.join(map(plain, side))}], "
        f"top: [{', '.join(map(plain, top))}]}}."
    )
