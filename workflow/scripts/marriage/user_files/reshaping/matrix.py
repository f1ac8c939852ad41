"""A cross-table of marriages as tidy tables: its cells, and its margins for the singles."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from marriage.study.traits import label
from marriage.user_files.numbers import is_number
from marriage.user_files.reading.formats import Grid, check_one_sheet, read_grids, reading
from marriage.user_files.reshaping.keys import with_keys
from marriage.user_files.reshaping.layout import (
    Axis,
    Block,
    Cells,
    cells_of,
    find_block,
    letters,
    row_labels,
)
from marriage.user_files.reshaping.margins import (
    check_is_margin,
    check_labels,
    extended,
    margin_lines,
    singles_table,
)
from marriage.user_files.reshaping.names import SPOUSES, mentioned, name_of, with_names
from marriage.user_files.table import (
    HEADER_WITHIN,
    Column,
    Integers,
    Mask,
    Source,
    Table,
    column_of,
)
from marriage.wording.spelling import column_name


def read_matrix(
    source: Source, by: Sequence[str], with_margins: bool
) -> tuple[Table, Table | None]:
    """The marriages, and if asked the singles' table from the margins."""
    options = source.options["matrix"]
    traits = [column_name(trait) for trait in options["traits"]]
    spouses = SPOUSES if options["rows"] == "husband" else SPOUSES[::-1]
    names = [[f"{spouse}_{trait}" for trait in traits] for spouse in spouses]
    grid, cells, block = _locate(source, len(traits), with_margins)
    wanted = {*by, *mentioned(source)}
    rows = _axis(source, cells, block, names[0], wanted, across=False)
    columns = _axis(source, cells, block, names[1], wanted, across=True)
    counts = cells[np.ix_(rows.places, columns.places)]

    def melt(chosen: Mask) -> Table:
        at = np.nonzero(chosen)
        numbers = rows.places[at[0]] + 1
        values = (0.0 if cell == "" else cell for cell in counts[at])
        found = [
            _repeated(source, name, line, places, numbers)
            for axis, places in zip((rows, columns), at, strict=True)
            for name, line in zip(axis.names, axis.labels.T, strict=True)
        ]
        found.append(column_of(source, "marriages", values, numbers))
        return with_names(Table(source, found, grid.delimiter))

    below, beside = (margin_lines(axis, len(traits), with_margins) for axis in (rows, columns))
    inner = np.outer(~below, ~beside)
    sheet = f" of the sheet {grid.sheet}" if grid.sheet else ""
    source.notes.append(
        f"The matrix{', with its margins,' if with_margins else ''} was read from the cells "
        f"{block}{sheet}, with a row for each type of {spouses[0]}."
    )
    if blanks := (counts[inner] == "").sum():
        source.notes.append(f"{blanks:,} empty cells were read as no marriages.")
    marriages = with_keys(melt(inner))
    if not with_margins:
        return marriages, None
    check_labels(source, block, rows.labels[~below, -1], columns.labels[~beside, -1])
    for axis in () if options.get("cells") else (rows, columns):
        check_is_margin(source, axis, counts[-1, -1])
    given = counts != ""
    margins = [melt(np.outer(~below, beside) & given), melt(np.outer(below, ~beside) & given)]
    return marriages, singles_table(dict(zip(spouses, margins, strict=True)))


def _repeated(source: Source, name: str, line: Cells, places: Integers, rows: Integers) -> Column:
    """The column that has, in each of `rows`, the label at that one of `places`."""
    used, places = np.unique(places, return_inverse=True)
    column = column_of(source, name, line[used], rows)
    return replace(column, codes=column.codes[places])


def _locate(source: Source, depth: int, with_margins: bool) -> tuple[Grid, Cells, Block]:
    """The sheet, its cells, and the block of counts with any margins."""
    key, text = f"{source.key}.matrix.cells", source.options["matrix"].get("cells")
    stated = Block.parse(text) if text else None
    if text and not stated:
        raise source.error(f"config key {key} is {text!r}. Give top left to bottom right: E5:V22.")
    found = []
    with reading(source):
        grids = read_grids(source)
        for grid in grids:
            cells = cells_of(source, grid, stated.bottom + 2 if stated else None)
            if stated and (stated.bottom > len(cells) or stated.right > cells.shape[1]):
                if len(grids) > 1:
                    continue
                raise source.error(
                    f"config key {key} is {text!r}, which reaches beyond the table. It ends at "
                    f"{letters(max(cells.shape[1] - 1, 0))}{len(cells)}."
                )
            block = stated or find_block(cells, depth)
            if block and (len(grids) == 1 or _could_be_marriages(cells, block)):
                found.append((grid, cells, block))
    check_one_sheet(source, [grid.sheet for grid, _, _ in found])
    if not found:
        raise source.error(
            f"no matrix of counts was found in it, with {depth} level(s) of headers to the left "
            f"and above. Give the range of the counts alone under {key}, as in E5:V22."
        )
    grid, cells, block = found[0]
    return grid, cells, extended(source, cells, block) if stated and with_margins else block


def _could_be_marriages(cells: Cells, block: Block) -> bool:
    """Whether a sheet is neither notes nor the table of singles."""
    words = {name_of(cell) for cell in cells[: min(block.top, HEADER_WITHIN)].flat}
    counts = cells[block.top : block.bottom, block.left : block.right]
    numbers = any(map(is_number, counts.flat))
    return numbers and min(counts.shape) > 1 and not words & {"sex", "gender"}


def _axis(
    source: Source, cells: Cells, block: Block, names: list[str], wanted: set[str], across: bool
) -> Axis:
    """The rows with their headers to the left or, `across`, the columns with theirs above."""
    top, left, bottom, right = block.top, block.left, block.bottom, block.right
    if across:
        cells, (top, left, bottom, right) = cells.T, (left, top, right, bottom)
    headers, counts = cells[top:bottom, :left], cells[top:bottom, left:right]
    levels = np.flatnonzero((headers != "").any(axis=0))
    if len(levels) < len(names):
        raise source.error(
            f"the cells {block} need a level of headers for each trait "
            f"{'above' if across else 'to their left'}, and have {len(levels)}. The range under "
            f"{source.key}.matrix.cells holds the counts alone."
        )
    inner = row_labels(headers[:, levels[-len(names) :]], counts)
    # A spanning title, such as "Age of wife", may have a total's label beside it.
    if len(titles := levels[: -len(names)]):
        blank = (inner == "").all(axis=1)
        inner[blank] = headers[blank, titles[-1]][:, None]
    # A line with no counts is a spacer, or holds only an outer label.
    places = np.flatnonzero((counts != "").any(axis=1))
    outer = {}
    for level in levels[: -len(names)]:
        title = next((label(cell) for cell in cells[:top, level][::-1] if cell != ""), "")
        values = row_labels(headers[:, [level, level]], counts)[places, 0]
        repeats = len({tuple(line) for line in inner[places]}) < len(places)
        if name_of(title) in wanted or (repeats and len(set(values) - {""}) > 1):
            outer[title or (f"row {level + 1}" if across else f"column {letters(level)}")] = values
    labels = np.column_stack([*outer.values(), inner[places]])
    return Axis(places + top, [*outer, *names], labels)
