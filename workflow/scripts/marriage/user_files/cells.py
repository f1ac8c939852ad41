"""Cells, and columns of them.

A column is a categorical Series, so a cell is parsed or compared once however many rows hold it.
Its categories keep the order in which the file first has them.
"""

import re
from collections.abc import Callable, Iterable

import numpy as np
import pandas as pd
from numpy.typing import DTypeLike, NDArray

from marriage.arrays import Integers, Mask
from marriage.storage.escaping import unescape_formula
from marriage.study.traits import label
from marriage.wording.spelling import fold, tidy

# The value of a code that its file declares to be missing.
DECLARED_MISSING = "declared missing"
MISSING = ("", ".", "na", "n/a", "nan", "null", "#n/a", DECLARED_MISSING)
YEAR = re.compile(r"(?<!\d)(1[89]|20)\d\d(?!\d)")

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)(e[+-]?\d+)?", re.ASCII)
# What programs add to a whole number, and to a date.
_PADDING = re.compile(r"^(-?\d+)\.0*$|^([\d-]{10}) 00:00:00$")

Cell = str | float  # an empty cell is ""


def clean(value: object) -> Cell:
    """The cell for whatever a format's library has parsed."""
    if value is None or value != value:
        return ""
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return unescape_formula(tidy(str(value)))


def folded(value: Cell) -> str:
    """What two spellings of one cell have in common, such as HS and hs."""
    return fold(label(value))


def typed_form(value: Cell) -> str:
    """What 10 and 10.0 have in common. The codes 010 and 10 differ in it, as do 1.1 and 1.10."""
    return _PADDING.sub(r"\1\2", folded(value))


def plain_form(value: Cell) -> Cell:
    """What 1, 1.0 and 01 have in common, or two spellings of a label."""
    if not isinstance(value, str):
        return value
    text = typed_form(value)
    return float(text) if _NUMBER.fullmatch(text) else text


def has_year(value: Cell) -> bool:
    return bool(YEAR.search(label(value)))


def is_missing(value: Cell) -> bool:
    return folded(value) in MISSING


def categorical(values: Iterable[Cell], places: NDArray | None = None) -> pd.Categorical:
    """A column of `values`, which may repeat. With `places`, row i holds `values[places[i]]`."""
    seen: dict[Cell, int] = {}
    codes = np.fromiter((seen.setdefault(value, len(seen)) for value in values), dtype=np.int64)
    column = pd.Categorical.from_codes(codes, pd.Index(list(seen), dtype=object))
    return column if places is None else column.take(places)


def concatenated(columns: list[pd.Series]) -> pd.Categorical:
    both = pd.api.types.union_categoricals(columns)
    # pandas gives the categories a narrower type if it can, and would then refuse the next union.
    return categorical(both.categories.tolist(), both.codes)


def factorize(column: pd.Series) -> tuple[list[Cell], Integers]:
    """The values that the column's rows hold, and each row's place among them."""
    categories, codes = column.array.categories, column.array.codes
    present = np.bincount(codes, minlength=len(categories)) > 0
    return categories[present].tolist(), (np.cumsum(present) - 1).take(codes)


def distinct(column: pd.Series) -> list[Cell]:
    return factorize(column)[0]


def map_cells(column: pd.Series, function: Callable[[Cell], object], dtype: DTypeLike) -> NDArray:
    """The function's result for each row. It also sees the values of rows that were left out."""
    results = np.array([function(value) for value in column.array.categories], dtype=dtype)
    return results.take(column.array.codes)


def rows_with(column: pd.Series, test: Callable[[Cell], object]) -> Mask:
    """The rows whose value passes the test."""
    return map_cells(column, test, bool)
