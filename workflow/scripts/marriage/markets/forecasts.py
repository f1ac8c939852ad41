"""Each market's marriages, predicted from its supplies and from the other markets alone."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.scenario import Floats
from marriage.markets.transfer import people, share_left_out, transferable

BASELINE = "same_rates"
OWN_RULE = "each other market's in turn, with the forecasts averaged by market size"

Markets = Mapping[str, mf.Matching]
Designs = Mapping[str, mf.Sampling]

_log = logging.getLogger(__name__)


def model_forecasts(
    observed: Markets,
    family: mf.Family,
    own: Sequence[str],
    sampling: Designs,
    search: Mapping[str, int],
) -> dict[str, pd.DataFrame]:
    """A row for each market, from a fit to all the others.

    A search for each would be slow, and a start at the fit to all markets would use the marriages
    to be predicted. So each half of the markets is searched once, and a fit starts from the half
    that does not hold its left-out market.
    """

    def fit_to(names: Sequence[str], **options: Any) -> Any:
        data, designs = {n: observed[n] for n in names}, {n: sampling[n] for n in names}
        return mf.estimate(data, family, own=own, sampling=designs, **options)

    names, rows = list(observed), {}
    for left_out, half in ((names[::2], names[1::2]), (names[1::2], names[::2])):
        fit = searched = fit_to(half, **search)
        largest = max(half, key=lambda name: people(observed[name]))
        start = searched.markets[largest].theta
        for name in left_out:
            if len(left_out) > 1:
                fit = fit_to([other for other in names if other != name], start=start)
            rows[name] = _row(fit, observed[name], bool(own))
            _log.info("Forecast of %s: total error %+.1f%%.", name, 100 * rows[name]["total_error"])
    return {name: pd.DataFrame([rows[name]]) for name in names}


def baseline_forecasts(observed: Markets) -> dict[str, pd.DataFrame]:
    """A row for each market, at the marriage rates of all the others together.

    Rates per man and rates per woman give two forecasts, and this is their mean.
    """
    rows = {}
    for name, market in observed.items():
        others = [other for key, other in observed.items() if key != name]
        couples, men, women = (
            np.sum([getattr(other, part) for other in others], axis=0)
            for part in ("couples", "men", "women")
        )
        growth = [
            np.divide(now, then, out=np.zeros_like(now), where=then > 0)
            for now, then in ((market.men, men), (market.women, women))
        ]
        forecast = couples * (growth[0][:, None] + growth[1]) / 2
        unseen = share_left_out(market, market.men * (men > 0), market.women * (women > 0))
        row = _errors(market, forecast, forecast) | {"mirror": "none", "converged": True}
        rows[name] = pd.DataFrame([row | {"left_out": unseen, "own_parameters": "none"}])
    return rows


def _row(fit: Any, market: mf.Matching, has_own: bool) -> dict[str, Any]:
    (forecast, left_out), (mirrored, _) = (_predict(f, market) for f in (fit, fit.mirror or fit))
    mirror = "none"
    if fit.branches and fit.branches.distinct:
        mirror = "indistinguishable" if fit.branches.indistinguishable else "fits worse"
    return _errors(market, forecast, mirrored) | {
        "mirror": mirror,
        "converged": fit.converged,
        "left_out": left_out,
        "own_parameters": OWN_RULE if has_own else "none",
    }


def _predict(fit: Any, market: mf.Matching) -> tuple[Floats, float]:
    """Forecasts are averaged, not parameters: an own α or γ may be infinite or barely known."""
    solved = [transferable(view, market) for view in fit.markets.values()]
    sizes = [people(view.observed) for view in fit.markets.values()]
    left_out = [share_left_out(market, men, women) for _, men, women in solved]
    couples = np.average([couples for couples, _, _ in solved], axis=0, weights=sizes)
    return couples, float(np.average(left_out, weights=sizes))


def _errors(market: mf.Matching, forecast: Floats, mirrored: Floats) -> dict[str, Any]:
    """In the pattern, the error is the share of the forecast's marriages in the wrong cell."""
    total = market.couples.sum()
    row = {"observed": total}
    for suffix, couples in (("", forecast), ("_mirror", mirrored)):
        row[f"forecast{suffix}"] = couples.sum()
        with np.errstate(divide="ignore", invalid="ignore"):  # a market with no marriage has none
            row[f"total_error{suffix}"] = couples.sum() / total - 1 if total else np.nan
            misplaced = np.abs(couples / couples.sum() - market.couples / total)
        row[f"pattern_error{suffix}"] = misplaced.sum() / 2
    return row
