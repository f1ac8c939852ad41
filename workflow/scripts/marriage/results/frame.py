"""The long frame of results: a row for each estimate. docs/results.md defines its columns.

Each job writes its own rows to a file in frame/, and an exhibit reads those that it needs.
"""

from collections.abc import Iterable, Iterator
from pathlib import Path

import pandas as pd

from marriage.storage.files import read_csv

# The columns that say what a row estimates.
KEYS = [
    *("scenario", "analysis", "model", "branch", "market", "parameter", "value"),
    *("measure", "outcome", "group", "sex", "trait", "level", "husband", "wife"),
]
NUMBERS = ["baseline", "estimate", "percent", "se", "lower", "upper"]
REMARKS = ["identified", "converged", "mirror", "note", "period_of_total"]

# In the column `model`, the results that need no fit, and the range over all fits.
PARAMETER_FREE, ANY_MODEL, SAME_RATES = "parameter_free", "any", "same_rates"
FITTED_MODELS, LAST_RATES = "fitted", "last_rates"
# In the column `mirror`, how a fit compares with its mirror.
NO_MIRROR, TIE, WORSE = "none", "indistinguishable", "fits worse"
# In the column `outcome`, the levels of a measure. The others are changes, or parts of one.
LEVELS = ("observed", "fitted", "counterfactual", "first", "later")

_TYPES = dict.fromkeys([*KEYS, *NUMBERS, *REMARKS], "str")
_TYPES |= dict.fromkeys(["value", *NUMBERS], "float64")
_TYPES |= dict.fromkeys(["identified", "converged"], "boolean")


def long_frame(parts: Iterable[pd.DataFrame], **constants: object) -> pd.DataFrame:
    """The rows of all parts, with the `constants` in each. A column that they lack is blank."""
    rows = pd.concat(list(parts) or [pd.DataFrame()], ignore_index=True).assign(**constants)
    if unknown := [name for name in rows if name not in _TYPES]:
        raise ValueError(f"the frame of results has no columns {unknown}")
    return rows.reindex(columns=list(_TYPES)).astype(_TYPES)


def with_period(rows: pd.DataFrame, period: str | None) -> pd.DataFrame:
    """In a study with `markets.time`, the rows of no single market are totals for one period."""
    return rows.assign(period_of_total=rows["period_of_total"].mask(rows["market"].isna(), period))


def read_frame(paths: Iterable[str | Path]) -> pd.DataFrame:
    text = [name for name, kind in _TYPES.items() if kind == "str"]
    return long_frame(read_csv(path, text) for path in paths)


def select(rows: pd.DataFrame, **wanted: str | list[str] | None) -> pd.DataFrame:
    """The rows with this value in each named column, or one of a list. None asks for a blank."""
    for name, values in wanted.items():
        if values is None:
            rows = rows[rows[name].isna()]
        else:
            rows = rows[rows[name].isin([values] if isinstance(values, str) else values)]
    return rows.reset_index(drop=True)


def distinct_branches(rows: pd.DataFrame) -> pd.DataFrame:
    """Without the rows of a mirror that leads back to its fit."""
    return rows[(rows["branch"] == "best") | (rows["mirror"] != NO_MIRROR)]


def tied_branches(rows: pd.DataFrame) -> pd.DataFrame:
    """The fits' rows, and those of the mirrors that the data cannot tell from them."""
    return rows[(rows["branch"] == "best") | (rows["mirror"] == TIE)]


def each_estimate(rows: pd.DataFrame) -> Iterator[pd.DataFrame]:
    """For each thing that is estimated, its row under the fit and then any under the mirror."""
    keys = [key for key in KEYS if key != "branch"]
    for _, branches in rows.groupby(keys, dropna=False, sort=False):
        yield branches
