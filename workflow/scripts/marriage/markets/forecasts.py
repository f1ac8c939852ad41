"""Each market's marriages, predicted from its supplies and from the other markets alone."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.policy import Markets
from marriage.counterfactuals.supplies import Floats
from marriage.fitting.branches import branches_of, mirror_verdict
from marriage.fitting.problem import Problem
from marriage.markets.transfer import people, share_left_out, transferable
from marriage.results.frame import NO_MIRROR, SAME_RATES, long_frame

OWN_RULE = "each other market's in turn, with the forecasts averaged by market size"

_log = logging.getLogger(__name__)


def model_forecasts(problem: Problem, model: str, search: Mapping[str, int]) -> pd.DataFrame:
    """Rows on each market, from a fit to all the others.

    A search for each would be slow, and a start at the fit to all markets would use the marriages
    to be predicted. So each half of the markets is searched once, and a fit starts from the half
    that does not hold its left-out market.
    """
    observed, family = problem.study.markets, problem.family(model)

    def fit_to(names: Sequence[str], **options: Any) -> mf.Fit:
        designs = {name: problem.sampling[name] for name in names}
        return problem.estimate(family, names, sampling=designs, **options)

    names, rows = list(observed), {}
    for left_out, half in ((names[::2], names[1::2]), (names[1::2], names[::2])):
        fit = searched = fit_to(half, **search)
        largest = max(half, key=lambda name: people(observed[name]))
        start = searched.markets[largest].theta
        for name in left_out:
            if len(left_out) > 1:
                fit = fit_to([other for other in names if other != name], start=start)
            rows[name] = _forecast(fit, observed[name]).assign(market=name)
            _log.info("Forecast %s.", name)
    note = OWN_RULE if problem.own_parameters(family) else "none"
    return long_frame((rows[n] for n in names), analysis="forecasts", model=model, note=note)


def baseline_forecasts(observed: Markets) -> pd.DataFrame:
    """Rows on each market, at the marriage rates of all the others together.

    Rates per man and rates per woman give two forecasts, and this is their mean.
    """
    parts = []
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
        parts.append(_measures(market, forecast, unseen).assign(market=name))
    about = {"branch": "best", "mirror": NO_MIRROR, "converged": True, "note": "none"}
    return long_frame(parts, analysis="forecasts", model=SAME_RATES, **about)


def _forecast(fit: mf.Fit, market: mf.Matching) -> pd.DataFrame:
    rows = pd.concat(
        _measures(market, *_predict(each, market)).assign(branch=branch)
        for branch, each in branches_of(fit).items()
    )
    return rows.assign(mirror=mirror_verdict(fit), converged=fit.converged)


def _predict(fit: mf.Fit, market: mf.Matching) -> tuple[Floats, float]:
    """Forecasts are averaged, not parameters: an own α or γ may be infinite or barely known."""
    solved = [transferable(view, market) for view in fit.markets.values()]
    sizes = [people(view.observed) for view in fit.markets.values()]
    left_out = [share_left_out(market, men, women) for _, men, women in solved]
    couples = np.average([couples for couples, _, _ in solved], axis=0, weights=sizes)
    return couples, float(np.average(left_out, weights=sizes))


def _measures(market: mf.Matching, forecast: Floats, left_out: float) -> pd.DataFrame:
    """In the pattern, the error is the share of the forecast's marriages in the wrong cell."""
    total = market.couples.sum()
    with np.errstate(divide="ignore", invalid="ignore"):  # a market with no marriage has none
        misplaced = np.abs(forecast / forecast.sum() - market.couples / total)
    rows = [
        {"measure": "marriages", "baseline": total, "estimate": forecast.sum()},
        {"measure": "total_error", "estimate": forecast.sum() / total - 1 if total else np.nan},
        {"measure": "pattern_error", "estimate": misplaced.sum() / 2},
        {"measure": "left_out", "estimate": left_out},
    ]
    return pd.DataFrame(rows).assign(outcome="forecast", group="total")
