"""A trait's kind and levels, from the singles' values and what the config says of it."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Integers
from marriage.study.traits import EDUCATION_LEVELS, Trait, label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.cells import (
    DECLARED_MISSING,
    Cell,
    distinct,
    factorize,
    folded,
    is_missing,
    map_cells,
    rows_with,
)
from marriage.user_files.numbers import as_levels, is_number, read_numbers, refuse_twin_codes
from marriage.user_files.reshaping.recode import Spellings
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list, tidy

LONGEST_LABEL = 100

_TOTALS = ("total", "totals", "subtotal", "grand total", "sum", "all", "all ages")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")


def infer_trait(table: Table, column: pd.Series, sex: Integers, order: list[Cell]) -> Trait:
    """`column` has the rows of the sexes that have the trait, and `order` a file's own ranking."""
    declared = table.source.traits.get(column.name)
    key = f"{table.source.study_key}.traits.{column.name}"
    _check_labels(table, column)
    if not isinstance(declared, str | None):
        # The level 01 is the file's 1, unless the file has 01.
        cells = Spellings(distinct(column))
        levels = [tidy(label(level)) for level in declared]
        levels = [
            min(map(label, cells.meant_by(t)), default=t) if is_number(t) else t for t in levels
        ]
        return _ordered(table, column, levels, key)
    if not declared:
        table.refuse(
            column,
            rows_with(column, lambda value: folded(value) in _TOTALS),
            lambda value: (
                ", which looks like a total, though it is not the sum of the other rows. If it "
                "counts people whom they count too, "
                f"{table.source.how_to_leave_out(column.name, value)}, and likewise for the other "
                f"file. If it counts none of them, list the levels under {key} or set it to "
                "unordered."
            ),
        )
    if declared == "numeric" or (not declared and all(map(is_number, distinct(column)))):
        if not declared:
            refuse_twin_codes(table, column, f"set {key} to unordered")
        numbers = np.unique(_rounded_numbers(table, column))
        return Trait(column.name, "numeric", tuple(as_levels(numbers)))
    spellings = _spellings(column)
    # Bands are ordered by their numbers, and each sex may have its own.
    ranked = spellings.keys() <= set(map(folded, order))
    if not declared and ranked and len(column_bands(column, column.name)) < len(spellings):
        return _ordered(table, column, list(map(label, order)), key)
    if not declared and (ordered := _known_order(table, column, sex, key)):
        return ordered
    if gaps := [text for text in spellings.values() if is_missing(text)]:
        header = table.headers[column.name]
        table.source.notes.append(f"In {header}, {gaps[0]!r} is a level like any other.")
    return Trait(column.name, "unordered", tuple(spellings[level] for level in sorted(spellings)))


def positions(trait: Trait, table: Table, column: pd.Series) -> Integers:
    """Each row's place among the trait's levels, or −1 if it has none of them."""
    _refuse_empty(table, column)
    if trait.kind == "numeric":
        table.refuse(column, ~rows_with(column, is_number), ", which is not a number.")
        return pd.Index(trait.levels, dtype=float).get_indexer(_rounded_numbers(table, column))
    places = {folded(level): place for place, level in enumerate(trait.levels)}
    return map_cells(column, lambda value: places.get(folded(value), -1), int)


def _refuse_empty(table: Table, column: pd.Series) -> None:
    table.refuse(
        column,
        rows_with(column, ("", DECLARED_MISSING).__contains__),
        lambda value: (
            ". Fill it in. To leave such rows out, "
            f"{table.source.how_to_leave_out(column.name, value)}."
        ),
    )


def _check_labels(table: Table, column: pd.Series) -> None:
    _refuse_empty(table, column)
    too_long = rows_with(column, lambda value: len(label(value)) > LONGEST_LABEL)
    table.refuse(column, too_long, f"…, but a label may have {LONGEST_LABEL} characters at most.")
    garbled = rows_with(column, lambda value: _CONTROL.search(label(value)) is not None)
    table.refuse(column, garbled, ", with a control character. Retype it.")


def _rounded_numbers(table: Table, column: pd.Series) -> Floats:
    """To the digits that a label shows, so that 0.1 + 0.2 in a spreadsheet is 0.3."""
    places, numbers = pd.factorize(read_numbers(table, column))
    return np.array([float(label(number)) + 0.0 for number in numbers])[places]


def _spellings(column: pd.Series) -> dict[str, str]:
    """Each level's most frequent spelling, by its folded label."""
    values, places = factorize(column)
    ranked = sorted(zip(np.bincount(places), map(label, values), strict=True))
    return {folded(text): text for _, text in ranked}


def _ordered(table: Table, column: pd.Series, levels: Sequence[str], key: str) -> Trait:
    order = {folded(level): level for level in levels}
    table.refuse(
        column,
        rows_with(column, lambda value: folded(value) not in order),
        f", which is not among {short_list(levels)}. Correct it, or list all the levels from low "
        f"to high under {key}.",
    )
    present = set(map(folded, distinct(column)))
    places = [place for place, level in enumerate(order) if level in present]
    between = list(order)[places[0] : places[-1]]
    if absent := [order[level] for level in between if level not in present]:
        table.source.notes.append(
            f"No row has {column.name} {short_list(absent)}. "
            "Gaps count steps between the other levels."
        )
    return Trait(column.name, "ordered", tuple(order[level] for level in order if level in present))


def _known_order(table: Table, column: pd.Series, sex: Integers, key: str) -> Trait | None:
    """The paper's levels of education, or bands such as 20-24. A near miss is an error."""
    name, spellings = column.name, _spellings(column)
    known = sum(folded(level) in spellings for level in EDUCATION_LEVELS)
    if known > 1 or known == len(spellings):
        return _ordered(table, column, EDUCATION_LEVELS, key)
    sides = [column[sex == side] for side in np.unique(sex)]
    found = [column_bands(side, name) for side in sides]
    bands = {text: band for own in found for text, band in own.items()}
    if len(bands) < len(spellings):
        odd = rows_with(column, lambda value: not (is_number(value) or folded(value) in bands))
        if odd.mean() <= 0.5:
            ranged = any(band.first < band.last for band in bands.values())
            otherwise = "" if ranged else ", or set it to unordered"
            table.refuse(
                column,
                odd,
                lambda value: (
                    f", but its other values are numbers or bands. Correct it, or list the levels "
                    f"from low to high under {key}{otherwise}. To leave out such rows, as for a "
                    f"total or an unknown, {table.source.how_to_leave_out(name, value)}."
                ),
            )
        return None
    for side, own in zip(sides, found, strict=True):
        refuse_overlap(table, side, own)
    by_sex = _overlap(bands) is not None
    if by_sex:
        his, hers = (spellings[min(own, key=own.__getitem__)] for own in found)
        table.source.notes.append(
            f"Each sex has its own bands of {name}, so the gap counts steps among them. It is 0 "
            f"between husbands {his} and wives {hers}."
        )
    in_order = sorted(bands, key=lambda text: (bands[text], text))
    return Trait(name, "ordered", tuple(spellings[text] for text in in_order), by_sex)


def column_bands(column: pd.Series, trait: str) -> dict[str, Band]:
    """The bands among a column's values, by their folded labels."""
    return read_bands(map(folded, distinct(column)), trait)


def refuse_overlap(table: Table, column: pd.Series, bands: Mapping[str, Band]) -> None:
    """`bands` are those of one sex, and subtotals have been left out."""
    if pair := _overlap(bands):
        spellings = _spellings(column)
        wider = max(pair, key=lambda text: bands[text].end - bands[text].start)
        table.refuse(
            column,
            rows_with(column, lambda value: folded(value) == pair[1]),
            f", which overlaps {spellings[pair[0]]!r}, and neither is the sum of the bands within "
            "it. Correct the label or the counts. If other rows count all the people of one, "
            f"{table.source.how_to_leave_out(column.name, spellings[wider])}.",
        )


def _overlap(bands: Mapping[str, Band]) -> tuple[str, str] | None:
    """Bands may share an end, as 20-25 and 25-30 do."""
    for low, high in pairwise(sorted(bands, key=bands.__getitem__)):
        lower, upper = bands[low], bands[high]
        if lower.last > upper.first or (lower.first, lower.last) == (upper.first, upper.last):
            return low, high
    return None
