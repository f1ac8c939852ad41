"""A trait's kind and levels, from the singles' values and what the config says of it."""

import re
from collections.abc import Mapping, Sequence
from itertools import pairwise

import numpy as np
from numpy.typing import NDArray

from marriage.study.traits import EDUCATION_LEVELS, Trait, label
from marriage.user_files.bands import Band, read_bands
from marriage.user_files.numbers import is_number, read_numbers
from marriage.user_files.table import MISSING, Cell, Column, Integers, Table
from marriage.wording.spelling import fold, listing, tidy

LONGEST_LABEL = 100

_TOTALS = ("total", "totals", "subtotal", "grand total", "sum", "all", "all ages")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")

Declared = str | Sequence[Cell] | None


def infer_trait(
    name: str, column: Column, sex: Integers, table: Table, declared: Declared, key: str
) -> Trait:
    """`column` has the rows of the sexes that have the trait. `key` is its place in the config."""
    column.refuse((value == "" for value in column.values), ". Fill it in, or remove the row.")
    labels = [label(value) for value in column.values]
    column.refuse(
        (len(text) > LONGEST_LABEL for text in labels),
        f"…, but a label may have {LONGEST_LABEL} characters at most.",
    )
    column.refuse(
        (bool(_CONTROL.search(text)) for text in labels), ", with a control character. Retype it."
    )
    if not isinstance(declared, str | None):
        return _ordered(name, column, [tidy(label(level)) for level in declared], key)
    if not declared:
        column.refuse(
            (fold(text) in _TOTALS for text in labels),
            lambda value: (
                ", which looks like a total, though it is not the sum of the other rows. If it "
                f"counts people whom they count too, {column.without(value)}, and likewise for the "
                f"other file. If it counts none of them, list the levels under {key} or set it to "
                "unordered."
            ),
        )
    numeric = [is_number(value) for value in column.values]
    if declared == "numeric" or (not declared and all(numeric)):
        values = np.unique(_rounded(read_numbers(column, table))).tolist()
        return Trait(name, "numeric", tuple(int(v) if v.is_integer() else v for v in values))
    spellings = _spellings(column)
    if not declared and (ordered := _known_order(name, column, sex, spellings, key)):
        return ordered
    if gaps := [text for folded, text in spellings.items() if folded in MISSING]:
        column.source.notes.append(f"In {column.header}, {gaps[0]!r} is a level like any other.")
    return Trait(name, "unordered", tuple(spellings[folded] for folded in sorted(spellings)))


def positions(trait: Trait, column: Column, table: Table) -> NDArray[np.int64]:
    """Each row's place among the trait's levels, or −1 if it has none of them."""
    column.refuse((value == "" for value in column.values), ". Fill it in, or remove the row.")
    if trait.kind == "numeric":
        column.refuse((not is_number(v) for v in column.values), ", which is not a number.")
        keys, levels = _rounded(read_numbers(column, table)), list(trait.levels)
    else:
        keys, levels = [_key(v) for v in column.values], [_key(v) for v in trait.levels]
    places = {level: place for place, level in enumerate(levels)}
    return np.array([places.get(key, -1) for key in keys], dtype=np.int64)[column.codes]


def _key(value: Cell) -> str:
    return fold(label(value))


def _rounded(numbers: NDArray[np.float64]) -> list[Cell]:
    """To the digits that a label shows, so that 0.1 + 0.2 in a spreadsheet is 0.3."""
    return [float(label(number)) + 0.0 for number in numbers]


def _spellings(column: Column) -> dict[str, str]:
    """Each level's most frequent spelling."""
    counts = np.bincount(column.codes, minlength=len(column.values))
    ranked = sorted(zip(counts, map(label, column.values), strict=True))
    return {fold(text): text for _, text in ranked}


def _ordered(name: str, column: Column, levels: Sequence[str], key: str) -> Trait:
    order = {fold(level): level for level in levels}
    column.refuse(
        (_key(value) not in order for value in column.values),
        f", which is not among {listing(levels)}. Correct it, or list all the levels from low "
        f"to high under {key}.",
    )
    present = set(map(_key, column.values))
    places = [place for place, folded in enumerate(order) if folded in present]
    between = list(order)[places[0] : places[-1]]
    if absent := [order[folded] for folded in between if folded not in present]:
        column.source.notes.append(
            f"No row has {name} {listing(absent)}. Gaps count steps between the other levels."
        )
    return Trait(name, "ordered", tuple(order[folded] for folded in order if folded in present))


def _known_order(
    name: str, column: Column, sex: Integers, spellings: dict[str, str], key: str
) -> Trait | None:
    """The paper's levels of education, or bands such as 20-24. A near miss is an error."""
    known = sum(fold(level) in spellings for level in EDUCATION_LEVELS)
    if known > 1 or known == len(spellings):
        return _ordered(name, column, EDUCATION_LEVELS, key)
    sides = [column.where(sex == side) for side in np.unique(sex)]
    found = [read_bands(map(_key, side.values), name) for side in sides]
    bands = {folded: band for own in found for folded, band in own.items()}
    if len(bands) < len(spellings):
        odd = [not (is_number(value) or _key(value) in bands) for value in column.values]
        if column.rows_with(odd).mean() <= 0.5:
            ranged = any(band.first < band.last for band in bands.values())
            otherwise = "" if ranged else ", or set it to unordered"
            column.refuse(
                odd,
                lambda value: (
                    f", but its other values are numbers or bands. Correct it, or list the levels "
                    f"from low to high under {key}{otherwise}. To leave out such rows, as for a "
                    f"total or an unknown, {column.without(value)}."
                ),
            )
        return None
    for side, own in zip(sides, found, strict=True):
        refuse_overlap(side, own)
    by_sex = _overlap(bands) is not None
    if by_sex:
        his, hers = (spellings[min(own, key=own.__getitem__)] for own in found)
        column.source.notes.append(
            f"Each sex has its own bands of {name}, so the gap counts steps among them. It is 0 "
            f"between husbands {his} and wives {hers}."
        )
    levels = tuple(spellings[folded] for folded in sorted(bands, key=lambda f: (bands[f], f)))
    return Trait(name, "ordered", levels, by_sex)


def refuse_overlap(column: Column, bands: Mapping[str, Band]) -> None:
    """`bands` are those of one sex, by their folded labels, and subtotals have been left out."""
    if pair := _overlap(bands):
        spellings = _spellings(column)
        wider = max(pair, key=lambda text: bands[text].end - bands[text].start)
        column.refuse(
            (_key(value) == pair[1] for value in column.values),
            f", which overlaps {spellings[pair[0]]!r}, and neither is the sum of the bands within "
            "it. Correct the label or the counts. If other rows count all the people of one, "
            f"{column.without(spellings[wider])}.",
        )


def _overlap(bands: Mapping[str, Band]) -> tuple[str, str] | None:
    """Bands may share an end, as 20-25 and 25-30 do."""
    for low, high in pairwise(sorted(bands, key=bands.__getitem__)):
        lower, upper = bands[low], bands[high]
        if lower.last > upper.first or (lower.first, lower.last) == (upper.first, upper.last):
            return low, high
    return None
