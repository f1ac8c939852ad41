"""A projection's 95% interval, from the errors of past forecasts that looked as far ahead."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from marriage.arrays import Floats
from marriage.counterfactuals.groups import Groups
from marriage.markets.transfer import Forecast
from marriage.study.timeline import FEWEST_ERRORS, DatedMarket, horizon


class PastErrors(NamedTuple):
    """`logs` has log(observed / forecast), by past forecast and group.

    Forecasts whose spans overlap share their shocks, so only `freedom` of them are independent.
    """

    logs: Floats
    freedom: float


class Backtest:
    """The errors of the forecasts made so far, by place and horizon."""

    def __init__(self) -> None:
        self._errors: dict[tuple[str, float], dict[float, Floats]] = defaultdict(dict)

    def add(self, origin: DatedMarket, target: DatedMarket, forecast: Floats, seen: Floats) -> None:
        if not np.isnan(forecast).any():
            with np.errstate(divide="ignore", invalid="ignore"):
                error = np.log(seen / forecast)
            self._errors[origin.place, horizon(origin, target)][target.date] = error

    def errors(self, origin: DatedMarket, target: DatedMarket) -> PastErrors:
        """Those at this place and horizon that were known at the `origin`."""
        ahead = horizon(origin, target)
        known = {d: e for d, e in self._errors[origin.place, ahead].items() if d <= origin.date}
        # Each forecast counts for the part of its span that the one before it does not cover.
        new = np.diff([-np.inf, *known]).clip(max=ahead)
        return PastErrors(np.array(list(known.values())), new.sum() / ahead)


def projection_rows(groups: Groups, forecast: Forecast, past: PastErrors) -> pd.DataFrame:
    """Rows of the frame of results on each group, with a note on any that has no interval.

    The errors are not centred: a forecast that has been too high all along gets a wider interval.
    """
    marriages, count = groups.sums(forecast.couples), len(past.logs)
    rows = groups.keys.assign(measure="marriages", estimate=marriages)
    if count < FEWEST_ERRORS:
        rows["note"] = (
            f"no interval: it needs {FEWEST_ERRORS} past forecasts at this horizon, and the data "
            f"give {count}"
        )
    else:
        spread = np.sqrt(np.mean(past.logs**2, axis=0))
        usable = np.isfinite(spread) & (marriages > 0)
        factor = np.exp(stdtrit(past.freedom, 0.975) * np.where(usable, spread, np.nan))
        rows["lower"], rows["upper"] = marriages / factor, marriages * factor
        rows["note"] = np.where(
            usable, "", "no interval: in some period the group had no marriages"
        )
    others = {"past_forecasts": count, "left_out": forecast.left_out}
    parts = [rows, *(groups.keys.assign(measure=name, estimate=n) for name, n in others.items())]
    return pd.concat(parts, ignore_index=True).assign(outcome="forecast")
