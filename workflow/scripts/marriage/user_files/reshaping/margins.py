"""A matrix's last column and last row, as the table of singles."""

from dataclasses import replace

import numpy as np
import pandas as pd

from marriage.arrays import Mask
from marriage.study.traits import label
from marriage.user_files.bands import read_bands
from marriage.user_files.cells import Cell
from marriage.user_files.numbers import as_number, is_number
from marriage.user_files.reshaping.columns import stack_sexes
from marriage.user_files.reshaping.crosstable import CrossTable, Shape
from marriage.user_files.reshaping.names import OF_SPOUSE, name_of, trait_of
from marriage.user_files.reshaping.recode import recoded
from marriage.user_files.reshaping.where import RowFilter
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list


def split_margins(matrix: CrossTable, shape: Shape) -> tuple[Table, Table, Table]:
    """The long tables of the marriages, of the men's margin and of the women's."""
    (down, side), (along, top) = _spouse_labels(matrix.side), _spouse_labels(matrix.top)
    if {down, along} != {"husband", "wife"}:
        raise matrix.source.error(
            "margins need one spouse's traits down the side, and the other's along the top."
        )
    below, beside = _margin_lines(matrix.side, side), _margin_lines(matrix.top, top)
    _check_labels(matrix, shape, side[~below], top[~beside])
    if not shape.cells:
        for labels in (side, top):
            _check_is_margin(matrix, shape, labels, corner=matrix.counts[-1, -1])
    given = matrix.counts != ""
    margins = {down: np.outer(~below, beside) & given, along: np.outer(below, ~beside) & given}
    parts = (np.outer(~below, ~beside), margins["husband"], margins["wife"])
    marriages, men, women = (matrix.long("marriages", chosen) for chosen in parts)
    return marriages, men, women


def singles_table(men: Table, women: Table) -> Table:
    """The singles from the two margins."""
    singles = stack_sexes(_one_sex(men, "husband_", "wife_"), _one_sex(women, "wife_", "husband_"))
    # `ignore` and the headers name the columns of the marriages, which this table lacks.
    options = dict(singles.source.options)
    options["ignore"] = [
        name for name in options.get("ignore", []) if name_of(name) in singles.names
    ]
    headers = {name: name for name in singles.names}
    return replace(singles, source=replace(singles.source, options=options), headers=headers)


def _spouse_labels(levels: pd.DataFrame) -> tuple[str, pd.Series]:
    """The one spouse whose traits these levels are, if any, and the innermost of them."""
    found = {name: match[1] for name in levels if (match := OF_SPOUSE.fullmatch(name_of(name)))}
    return "".join(set(found.values())), levels[[levels.columns[-1], *found][-1]]


def _margin_lines(levels: pd.DataFrame, labels: pd.Series) -> Mask:
    """The last line. Where a further level stacks several matrices, each has one of that label."""
    if all(OF_SPOUSE.fullmatch(name_of(name)) for name in levels):
        return np.arange(len(labels)) == len(labels) - 1
    return (labels == labels.iloc[-1]).to_numpy()


def _check_labels(matrix: CrossTable, shape: Shape, side: pd.Series, top: pd.Series) -> None:
    """With no other table to compare them with, counts could pass for labels."""
    if set(map(label, side)) & set(map(label, top)):
        return
    for labels, other in ((side, top), (top, side)):
        numbers = np.array([as_number(cell) for cell in dict.fromkeys(labels)])
        in_order = len(set(np.sign(np.diff(numbers)))) < 2
        if not np.isnan(numbers).any() and not (in_order and all(map(is_number, other))):
            text = (
                f"the labels beside the cells {matrix.block} look like counts: "
                f"{short_list(map(label, labels))}. The headers must adjoin the range under "
                f"{shape.key}.cells, so include any totals that stand between them."
            )
            if not in_order:
                raise matrix.source.error(text)
            matrix.source.warnings.append(text)


def _check_is_margin(matrix: CrossTable, shape: Shape, labels: pd.Series, corner: Cell) -> None:
    """Where no range says so, the last line may be one more type and no margin."""
    last = label(labels.iloc[-1])
    bands = read_bands(map(label, labels), trait_of(name_of(labels.name)))
    if last in bands and not bands[last].holds(min(bands.values())):
        raise matrix.source.error(
            f"its last {labels.name}, {last!r}, is no margin. If it is one, give the range of the "
            f"other counts under {shape.key}.cells."
        )
    if corner != "":
        matrix.source.notes.append(f"{last!r} was taken as a margin, not as a {labels.name}.")


def _one_sex(margin: Table, own: str, other: str) -> Table:
    """A margin, with the file's keys applied to the columns whose names begin with `own`."""
    table = recoded(margin)
    table = table.where(RowFilter(table.source, "where", exempt=other).rows(table))
    names = {name: name.removeprefix(own) for name in table.names if not name.startswith(other)}
    return table.select(
        [("available" if new == "marriages" else new, old) for old, new in names.items()]
    )
