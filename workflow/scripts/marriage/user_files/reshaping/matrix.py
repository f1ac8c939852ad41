"""A cross-table of marriages as tidy tables: its cells, and its margins for the singles."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from marriage.study.traits import label
from marriage.user_files.arrays import Mask
from marriage.user_files.cells import categorical
from marriage.user_files.numbers import is_number
from marriage.user_files.reading.formats import check_one_sheet, read_sheets, reading
from marriage.user_files.reading.rows import HEADER_WITHIN
from marriage.user_files.reshaping.layout import (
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
from marriage.user_files.reshaping.where import recoded_and_filtered
from marriage.user_files.source import Source
from marriage.user_files.table import Table
from marriage.wording.spelling import column_name


def read_matrix(
    source: Source, by: Sequence[str], with_margins: bool
) -> tuple[Table, Table | None]:
    """The marriages, and if asked the singles' table from the margins."""
    options = source.options["matrix"]
    traits = [column_name(trait) for trait in options["traits"]]
    spouses = SPOUSES if options["rows"] == "husband" else SPOUSES[::-1]
    names = [[f"{spouse}_{trait}" for trait in traits] for spouse in spouses]
    sheet, cells, block = _locate(source, len(traits), with_margins)
    wanted = {*by, *mentioned(source)}
    side = _labels(source, cells, block, names[0], wanted, across=False)
    top = _labels(source, cells, block, names[1], wanted, across=True)
    counts = cells[np.ix_(side.index, top.index)]

    def melt(chosen: Mask) -> Table:
        return with_names(_long_table(source, side, top, counts, chosen))

    if with_margins:
        below, beside = margin_lines(side, len(traits)), margin_lines(top, len(traits))
    else:
        below, beside = np.zeros(len(side), dtype=bool), np.zeros(len(top), dtype=bool)
    inner = np.outer(~below, ~beside)
    what = "The matrix, with its margins," if with_margins else "The matrix"
    place = f"{block} of the sheet {sheet}" if sheet else block
    source.notes.append(
        f"{what} was read from the cells {place}, with a row for each type of {spouses[0]}."
    )
    if blanks := (counts[inner] == "").sum():
        source.notes.append(f"{blanks:,} empty cells were read as no marriages.")
    marriages = recoded_and_filtered(melt(inner))
    if not with_margins:
        return marriages, None
    check_labels(source, block, side.iloc[~below, -1], top.iloc[~beside, -1])
    if not options.get("cells"):
        for labels in (side, top):
            check_is_margin(source, labels.iloc[:, -1], corner=counts[-1, -1])
    given = counts != ""
    margins = [melt(np.outer(~below, beside) & given), melt(np.outer(below, ~beside) & given)]
    return marriages, singles_table(dict(zip(spouses, margins, strict=True)))


def _long_table(
    source: Source, side: pd.DataFrame, top: pd.DataFrame, counts: Cells, chosen: Mask
) -> Table:
    """A row for each chosen count, with the labels to its left and those above it."""
    down, across = np.nonzero(chosen)
    columns = [(name, categorical(labels, down)) for name, labels in side.items()]
    columns += [(name, categorical(labels, across)) for name, labels in top.items()]
    marriages = categorical(0.0 if cell == "" else cell for cell in counts[chosen])
    return Table.from_columns(source, side.index[down] + 1, [*columns, ("marriages", marriages)])


def _locate(source: Source, depth: int, with_margins: bool) -> tuple[str, Cells, Block]:
    """The sheet's name, its cells, and the block of counts with any margins."""
    key, text = f"{source.key}.matrix.cells", source.options["matrix"].get("cells")
    stated = Block.parse(text) if text else None
    if text and not stated:
        raise source.error(f"config key {key} is {text!r}. Give top left to bottom right: E5:V22.")
    found = []
    with reading(source):
        sheets = read_sheets(source)
        for sheet in sheets:
            cells = cells_of(source, sheet, stated.bottom + 2 if stated else None)
            if stated and (stated.bottom > len(cells) or stated.right > cells.shape[1]):
                if len(sheets) > 1:
                    continue
                raise source.error(
                    f"config key {key} is {text!r}, which reaches beyond the table. It ends at "
                    f"{letters(max(cells.shape[1] - 1, 0))}{len(cells)}."
                )
            block = stated or find_block(cells, depth)
            if block and (len(sheets) == 1 or _could_be_marriages(cells, block)):
                found.append((sheet.name, cells, block))
    check_one_sheet(source, [name for name, _, _ in found])
    if not found:
        raise source.error(
            f"no matrix of counts was found in it, with {depth} level(s) of headers to the left "
            f"and above. Give the range of the counts alone under {key}, as in E5:V22."
        )
    name, cells, block = found[0]
    if stated and with_margins:
        block = extended(source, cells, block)
    return name, cells, block


def _could_be_marriages(cells: Cells, block: Block) -> bool:
    """Whether a sheet is neither notes nor the table of singles."""
    words = {name_of(cell) for cell in cells[: min(block.top, HEADER_WITHIN)].flat}
    counts = cells[block.top : block.bottom, block.left : block.right]
    numbers = any(map(is_number, counts.flat))
    return numbers and min(counts.shape) > 1 and not words & {"sex", "gender"}


def _labels(
    source: Source, cells: Cells, block: Block, names: list[str], wanted: set[str], across: bool
) -> pd.DataFrame:
    """The headers to the left of each row of counts or, `across`, those above each column.

    The index has the lines' places in the sheet. The columns are any outer levels, then `names`.
    """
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
    titles = levels[: -len(names)]
    if len(titles):
        blank = (inner == "").all(axis=1)
        inner[blank] = headers[blank, titles[-1]][:, None]
    # A line with no counts is a spacer, or holds only an outer label.
    places = np.flatnonzero((counts != "").any(axis=1))
    outer = {}
    repeats = len({tuple(line) for line in inner[places]}) < len(places)
    for level in titles:
        title = next((label(cell) for cell in cells[:top, level][::-1] if cell != ""), "")
        values = row_labels(headers[:, [level, level]], counts)[places, 0]
        if name_of(title) in wanted or (repeats and len(set(values) - {""}) > 1):
            outer[title or (f"row {level + 1}" if across else f"column {letters(level)}")] = values
    labels = np.column_stack([*outer.values(), inner[places]])
    return pd.DataFrame(labels, index=places + top, columns=[*outer, *names], dtype=object)
