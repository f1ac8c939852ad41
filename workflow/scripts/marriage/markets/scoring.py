"""What every forecast shares: the baseline that it must beat, and the measures of its error."""

from collections.abc import Sequence

import numpy as np

import matchfn as mf
from marriage.arrays import Floats
from marriage.markets.transfer import Forecast, share_left_out


def at_rates_of(known: Sequence[mf.Matching], men: Floats, women: Floats) -> Forecast:
    """The marriages of these singles at the marriage rates of the `known` markets together.

    Rates per man and rates per woman give two forecasts, and this is their mean.
    """
    couples, known_men, known_women = (
        np.sum([getattr(market, part) for market in known], axis=0)
        for part in ("couples", "men", "women")
    )
    his, hers = (
        np.divide(now, then, out=np.zeros_like(now), where=then > 0)
        for now, then in ((men, known_men), (women, known_women))
    )
    unseen = share_left_out(men, women, known_men > 0, known_women > 0)
    return Forecast(couples * (his[:, None] + hers) / 2, unseen)


def score(forecast: Forecast, market: mf.Matching) -> list[dict[str, object]]:
    """Rows of the frame of results on a forecast of this market.

    In the pattern, the error is the share of the forecast's marriages that are in the wrong cell.
    """
    total, predicted = market.couples.sum(), forecast.couples.sum()
    with np.errstate(divide="ignore", invalid="ignore"):  # a market with no marriage has none
        misplaced = np.abs(forecast.couples / predicted - market.couples / total)
    rows: list[dict[str, object]] = [
        {"measure": "marriages", "baseline": total, "estimate": predicted},
        {"measure": "total_error", "estimate": predicted / total - 1 if total else np.nan},
        {"measure": "pattern_error", "estimate": misplaced.sum() / 2},
        {"measure": "left_out", "estimate": forecast.left_out},
    ]
    return [row | {"outcome": "forecast", "group": "total"} for row in rows]
