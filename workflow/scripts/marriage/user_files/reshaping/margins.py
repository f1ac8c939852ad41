"""A matrix's last column and last row, as the table of singles."""

from dataclasses import replace

import numpy as np

from marriage.study.traits import SEXES, label
from marriage.user_files.bands import read_bands
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reshaping.keys import Conditions, recoded
from marriage.user_files.reshaping.layout import (
    Axis,
    Block,
    Cells,
    is_count,
)
from marriage.user_files.reshaping.names import SPOUSES, trait_of
from marriage.user_files.table import (
    Cell,
    Column,
    Mask,
    Source,
    Table,
    column_of,
    stacked,
)
from marriage.wording.spelling import listing


def extended(source: Source, cells: Cells, block: Block) -> Block:
    """The block with the next row and the next column, beyond any empty one."""
    below = cells[block.bottom : block.bottom + 2, block.left : block.right]
    beside = cells[block.top : block.bottom, block.right : block.right + 2].T
    steps = [np.flatnonzero(is_count(lines).any(axis=1)) for lines in (below, beside)]
    if not all(map(len, steps)):
        raise source.error(
            f"there are no margins to the right of the cells {block} and below them. The range "
            f"under {source.key}.matrix.cells must end just before the margins."
        )
    bottom, right = block.bottom + steps[0][0] + 1, block.right + steps[1][0] + 1
    return replace(block, bottom=int(bottom), right=int(right))


def check_labels(source: Source, block: Block, side: Cells, top: Cells) -> None:
    """With no other table to compare them with, counts could pass for labels."""
    if set(map(label, side)) & set(map(label, top)):
        return
    for labels, other in ((side, top), (top, side)):
        numbers = np.array([as_number(cell) for cell in dict.fromkeys(labels)])
        in_order = len(set(np.sign(np.diff(numbers)))) < 2
        if not np.isnan(numbers).any() and not (in_order and all(map(is_number, other))):
            text = (
                f"the labels beside the cells {block} look like counts: "
                f"{listing(map(label, labels))}. The headers must adjoin the range under "
                f"{source.key}.matrix.cells, so include any totals that stand between them."
            )
            if not in_order:
                raise source.error(text)
            source.warnings.append(text)


def check_is_margin(source: Source, axis: Axis, corner: Cell) -> None:
    """Where no range says so, the last line may be one more type and no margin."""
    labels, last = [label(cell) for cell in axis.labels[:, -1]], axis.labels[-1, -1]
    remedy = f"If it is one, give the range of the other counts under {source.key}.matrix.cells."
    bands = read_bands(labels, trait_of(axis.names[-1]))
    if label(last) in bands and not bands[label(last)].holds(min(bands.values())):
        raise source.error(f"its last {axis.names[-1]}, {label(last)!r}, is no margin. {remedy}")
    if corner != "":
        source.notes.append(f"{label(last)!r} was taken as a margin, not as a {axis.names[-1]}.")


def margin_lines(axis: Axis, depth: int, with_margins: bool) -> Mask:
    """The last line. Where an outer level stacks several matrices, each has one of that label."""
    own = axis.labels[:, -depth:]
    last = np.arange(len(own)) == len(own) - 1
    stacked = len(axis.names) > depth
    return ((own[:, -1] == own[-1, -1]) if stacked else last) & with_margins


def singles_table(margins: dict[str, Table]) -> Table:
    """Each spouse's margin, with the file's keys applied to that spouse's columns."""
    cells: dict[str, list[Column]] = {}
    for spouse, sex, other in zip(SPOUSES, SEXES, SPOUSES[::-1], strict=True):
        table = recoded(margins[spouse])
        where = Conditions(table.source, "where", exempt=f"{other}_")
        table = table.where(where.rows(table))
        sexes = column_of(table.source, "sex", [sex] * len(table.rows), table.rows.astype(int))
        for column in (sexes, *table.columns):
            if not column.name.startswith(f"{other}_"):
                name = column.name.removeprefix(f"{spouse}_")
                cells.setdefault("available" if name == "marriages" else name, []).append(column)
    # The keys have been applied, and name the columns of the marriages.
    kept = {key: value for key, value in table.source.options.items() if key != "ignore"}
    source = replace(table.source, options=kept)
    return Table(source, [stacked(name, *pair) for name, pair in cells.items()], table.delimiter)
