"""Each market's marriages, predicted from its supplies and from other markets alone."""

import logging
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.policy import Markets
from marriage.fitting.branches import branches_of, mirror_verdict
from marriage.fitting.problem import Problem
from marriage.markets.scoring import at_rates_of, score
from marriage.markets.transfer import Forecast, people, transferred
from marriage.results.frame import NO_MIRROR, SAME_RATES, long_frame
from marriage.study.folds import folds

# The other markets whose own parameters a forecast tries.
_MOST_AVERAGED = 10
OWN_RULE = "each other market's in turn, with the forecasts averaged by market size"
OWN_RULE_OF_MANY = f"those of {_MOST_AVERAGED} other markets in turn, with the forecasts averaged"

_log = logging.getLogger(__name__)


def model_forecasts(problem: Problem, model: str, search: Mapping[str, int]) -> pd.DataFrame:
    """Rows on each market, from a fit to those outside its fold.

    A search for each market would be slow, and a start at the fit to all markets would use the
    marriages to be predicted. So each half of the markets is searched once. That fit forecasts
    the other half if it is one fold, and is otherwise the start for each of its markets' fits.
    """
    observed, family = problem.study.markets, problem.family(model)

    def fit_to(names: Sequence[str], **options: Any) -> mf.Fit:
        designs = {name: problem.sampling[name] for name in names}
        return problem.estimate(family, names, sampling=designs, **options)

    names = list(observed)
    rows: dict[str, pd.DataFrame] = {}
    for first in (0, 1):
        half, left_out = names[1 - first :: 2], folds(names)[first::2]
        fit = searched = fit_to(half, **search)
        largest = max(half, key=lambda name: people(observed[name]))
        start = searched.markets[largest].theta
        for fold in left_out:
            if len(left_out) > 1:
                fit = fit_to([name for name in names if name not in fold], start=start)
            for name in fold:
                rows[name] = _rows(fit, observed[name]).assign(market=name)
                _log.info("%d of %d markets forecast.", len(rows), len(names))
    note = OWN_RULE if len(fit.markets) <= _MOST_AVERAGED else OWN_RULE_OF_MANY
    note = note if problem.own_parameters(family) else "none"
    return long_frame((rows[n] for n in names), analysis="forecasts", model=model, note=note)


def baseline_forecasts(observed: Markets) -> pd.DataFrame:
    """Rows on each market, at the marriage rates of those outside its fold."""
    names, rows = list(observed), {}
    for fold in folds(names):
        others = [observed[name] for name in names if name not in fold]
        for name in fold:
            market = observed[name]
            found = score(at_rates_of(others, market.men, market.women), market)
            rows[name] = pd.DataFrame(found).assign(market=name)
    about = {"branch": "best", "mirror": NO_MIRROR, "converged": True, "note": "none"}
    return long_frame((rows[n] for n in names), analysis="forecasts", model=SAME_RATES, **about)


def _rows(fit: mf.Fit, market: mf.Matching) -> pd.DataFrame:
    rows = [
        row | {"branch": branch}
        for branch, each in branches_of(fit).items()
        for row in score(_predict(each, market), market)
    ]
    return pd.DataFrame(rows).assign(mirror=mirror_verdict(fit), converged=fit.converged)


def _predict(fit: mf.Fit, market: mf.Matching) -> Forecast:
    """Forecasts are averaged, not parameters: an own α or γ may be infinite or barely known."""
    views = list(fit.markets.values())
    sizes = np.array([people(view.observed) for view in views])
    weights = sizes / sizes.sum()
    if len(views) > _MOST_AVERAGED:
        # A systematic sample in proportion to size stands for them all.
        drawn = np.searchsorted(
            weights.cumsum(), (np.arange(_MOST_AVERAGED) + 0.5) / _MOST_AVERAGED
        )
        views, weights = (
            [views[place] for place in drawn],
            np.full(_MOST_AVERAGED, 1 / _MOST_AVERAGED),
        )
    couples, left_out = zip(*(transferred(v, market.men, market.women) for v in views), strict=True)
    return Forecast(np.average(couples, axis=0, weights=weights), float(weights @ left_out))
