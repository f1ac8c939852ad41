"""A matrix's last column and last row, as the table of singles."""

from dataclasses import replace

import numpy as np
import pandas as pd

from marriage.study.traits import label
from marriage.user_files.arrays import Mask
from marriage.user_files.bands import read_bands
from marriage.user_files.cells import Cell
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reshaping.columns import stack_sexes
from marriage.user_files.reshaping.layout import Block, Cells, is_count
from marriage.user_files.reshaping.names import trait_of
from marriage.user_files.reshaping.recode import recoded
from marriage.user_files.reshaping.where import RowFilter
from marriage.user_files.source import Source
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list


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


def check_labels(source: Source, block: Block, side: pd.Series, top: pd.Series) -> None:
    """With no other table to compare them with, counts could pass for labels."""
    if set(map(label, side)) & set(map(label, top)):
        return
    for labels, other in ((side, top), (top, side)):
        numbers = np.array([as_number(cell) for cell in dict.fromkeys(labels)])
        in_order = len(set(np.sign(np.diff(numbers)))) < 2
        if not np.isnan(numbers).any() and not (in_order and all(map(is_number, other))):
            text = (
                f"the labels beside the cells {block} look like counts: "
                f"{short_list(map(label, labels))}. The headers must adjoin the range under "
                f"{source.key}.matrix.cells, so include any totals that stand between them."
            )
            if not in_order:
                raise source.error(text)
            source.warnings.append(text)


def check_is_margin(source: Source, labels: pd.Series, corner: Cell) -> None:
    """Where no range says so, the last line may be one more type and no margin."""
    last = label(labels.iloc[-1])
    bands = read_bands(map(label, labels), trait_of(labels.name))
    if last in bands and not bands[last].holds(min(bands.values())):
        raise source.error(
            f"its last {labels.name}, {last!r}, is no margin. If it is one, give the range of the "
            f"other counts under {source.key}.matrix.cells."
        )
    if corner != "":
        source.notes.append(f"{last!r} was taken as a margin, not as a {labels.name}.")


def margin_lines(labels: pd.DataFrame, depth: int) -> Mask:
    """The last line. Where an outer level stacks several matrices, each has one of that label."""
    if len(labels.columns) > depth:
        innermost = labels.iloc[:, -1].to_numpy()
        return innermost == innermost[-1]
    return np.arange(len(labels)) == len(labels) - 1


def singles_table(margins: dict[str, Table]) -> Table:
    """The singles from the margins, which are given by spouse."""
    men = _one_sex(margins["husband"], "husband_", other="wife_")
    women = _one_sex(margins["wife"], "wife_", other="husband_")
    singles = stack_sexes(men, women)
    # `ignore` and the headers name the columns of the marriages, which this table lacks.
    options = {key: value for key, value in singles.source.options.items() if key != "ignore"}
    headers = {name: name for name in singles.names}
    return replace(singles, source=replace(singles.source, options=options), headers=headers)


def _one_sex(margin: Table, own: str, other: str) -> Table:
    """A margin, with the file's keys applied to the columns whose names begin with `own`."""
    table = recoded(margin)
    table = table.where(RowFilter(table.source, "where", exempt=other).rows(table))
    names = {name: name.removeprefix(own) for name in table.names if not name.startswith(other)}
    return table.select(
        [("available" if new == "marriages" else new, old) for old, new in names.items()]
    )
