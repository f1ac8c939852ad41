"""A result file of several markets, read as if it were one market's."""

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marriage.study.traits import market_names

# Only counts of people or couples can be added up. A suffix names the branch.
_COUNTS = (
    r"(available|marriages|records|weight_squares|observed|fitted|counterfactual|anchored)"
    r"(_mirror)?"
)


def by_market(table: pd.DataFrame, by: list[str]) -> dict[str, pd.DataFrame]:
    """Each market's rows, without `by`. Rows on all markets at once, blank there, are left out."""
    parts = dict(list(table.groupby(by, sort=False, dropna=True)))
    return {
        name: part.drop(columns=by).reset_index(drop=True)
        for name, part in zip(market_names(parts), parts.values(), strict=True)
    }


def touches(singles: pd.DataFrame, t: ArrayLike) -> bool:
    """Whether the scenario changes a market, by its rows of singles.csv and its factors t."""
    return bool((singles["counterfactual"] != singles["available"]).any() or np.any(t != 1))


def over_markets(table: pd.DataFrame, by: list[str]) -> pd.DataFrame:
    """The rows on all markets at once; or else the counts summed, and no column that differs."""
    if not by:
        return table
    if (overall := table[by[0]].isna()).any():
        return table[overall].drop(columns=by).reset_index(drop=True)
    first, *others = by_market(table, by).values()
    columns = {}
    for name, is_count in zip(first, first.columns.str.fullmatch(_COUNTS), strict=True):
        if is_count:
            columns[name] = sum((part[name] for part in others), first[name])
        elif all(part[name].equals(first[name]) for part in others):
            columns[name] = first[name]
    return pd.DataFrame(columns)
