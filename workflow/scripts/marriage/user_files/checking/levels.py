"""A trait's kind and levels, from the singles' values and what the config says of it."""

import re
from collections.abc import Sequence
from itertools import pairwise
from math import inf

import numpy as np
from numpy.typing import NDArray

from marriage.common.spelling import fold, listing, tidy
from marriage.common.traits import EDUCATION_LEVELS, Trait, label
from marriage.user_files.numbers import is_number, read_numbers
from marriage.user_files.table import Cell, Column, Table

LONGEST_LABEL = 100
MISSING = ("", ".", "na", "n/a", "nan", "null", "#n/a")

_TOTALS = ("total", "totals", "subtotal", "grand total", "sum", "all", "all ages")
_CONTROL = re.compile(r"[\x00-\x1f\x7f-\x9f]")
_NUMBER = r"(\d+(?:\.\d+)?)"
_UNIT = r"(?: ?(?:years?|yrs?))?"
_BELOW = re.compile(rf"(?:<=?|≤|under|below|less than|up to) ?{_NUMBER}{_UNIT}")
_ABOVE = re.compile(
    rf"(?:>=?|≥|over|above) ?{_NUMBER}{_UNIT}"
    rf"|{_NUMBER}{_UNIT} ?(?:\+|(?:and|or) (?:over|older|more))"
)
_BETWEEN = re.compile(rf"[\[(]?{_NUMBER}(?: ?(?:-|–|to|,(?=.*[\])])) ?{_NUMBER})?[\])]?{_UNIT}")

Declared = str | Sequence[Cell] | None


def infer_trait(name: str, column: Column, table: Table, declared: Declared, key: str) -> Trait:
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
            ", which looks like a total that would count people twice. Remove the row or, if "
            f"it is a level like any other, list the levels under {key} or set it to unordered.",
        )
    numeric = [is_number(value) for value in column.values]
    if declared == "numeric" or (not declared and all(numeric)):
        values = np.unique(_rounded(read_numbers(column, table))).tolist()
        return Trait(name, "numeric", tuple(int(v) if v.is_integer() else v for v in values))
    spellings = _spellings(column)
    if not declared and (ordered := _known_order(name, column, spellings, numeric, key)):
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
    name: str, column: Column, spellings: dict[str, str], numeric: Sequence[bool], key: str
) -> Trait | None:
    """The paper's levels of education, or bands such as 20-24. A near miss is an error."""
    known = sum(fold(level) in spellings for level in EDUCATION_LEVELS)
    if known > 1 or known == len(spellings):
        return _ordered(name, column, EDUCATION_LEVELS, key)
    bands = {text: band for folded, text in spellings.items() if (band := _band(folded))}
    remedy = f"list the levels from low to high under {key}, or set it to unordered."
    if len(bands) == len(spellings):
        levels = sorted(bands, key=bands.__getitem__)
        for low, high in pairwise(levels):
            if bands[low][1] > bands[high][0] or bands[low] == bands[high]:
                column.refuse(
                    (_key(value) == fold(high) for value in column.values),
                    f", which overlaps {low!r}. Correct it, or {remedy}",
                )
        return Trait(name, "ordered", tuple(levels))
    odd = [not (n or _band(_key(v))) for n, v in zip(numeric, column.values, strict=True)]
    if np.mean(np.array(odd)[column.codes]) <= 0.5:
        column.refuse(odd, f", but its other values are numbers. Correct it, or {remedy}")
    return None


def _band(text: str) -> tuple[float, float] | None:
    if match := _BELOW.fullmatch(text):
        return -inf, float(match[1])
    if match := _ABOVE.fullmatch(text):
        return float(match[1] or match[2]), inf
    if match := _BETWEEN.fullmatch(text):
        return float(match[1]), float(match[2] or match[1])
    return None
