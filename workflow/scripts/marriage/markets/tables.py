"""The first columns of the files in markets/."""

from collections.abc import Mapping

import pandas as pd

from marriage.study.tables import Market


def named(market: Market, model: str, rows: Mapping[str, pd.DataFrame]) -> pd.DataFrame:
    """Each market's rows, after the `by` columns and `model`."""
    table = market.join(rows)
    table.insert(len(market.by), "model", model)
    return table
