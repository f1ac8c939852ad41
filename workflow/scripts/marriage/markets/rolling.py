"""Forecasts from the past alone: of each later period as a backtest, and of the projected ones.

The origin moves through the periods, as in Tashman (2000). A projection is made as any forecast of
the backtest is, so that the errors of those are its own.
"""

import logging
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats
from marriage.counterfactuals.groups import Groups
from marriage.fitting.problem import Problem
from marriage.markets.projections import Backtest, projection_rows
from marriage.markets.scoring import at_rates_of, score
from marriage.markets.transfer import Forecast, share_left_out, transferred
from marriage.results.frame import LAST_RATES, long_frame
from marriage.study.markets import Study
from marriage.study.timeline import AHEAD, WINDOW, DatedMarket, Timeline, horizon

# A fit at every origin would be slow. The first few have one, and then every fourth.
REFIT_EVERY = 4
# The periods, counting from 1, whose fit is a search. The others start from the fit before.
_SEARCHED = (1, 4, 16, 64, 256)

_log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Forecaster:
    """What is known at one date. `forecast` takes the origin's name, and later men and women."""

    date: float
    forecast: Callable[[str, Floats, Floats], Forecast]
    converged: bool = True


def model_rows(
    study: Study, settings: Mapping[str, Any], model: str, search: Mapping[str, int]
) -> pd.DataFrame:
    """The model's backtest and projections, as rows of the frame of results."""
    return _rows(study, _fitted(study, settings, model, search), model)


def baseline_rows(study: Study) -> pd.DataFrame:
    """The same for the origin's marriage rates."""

    def forecast(origin: str, men: Floats, women: Floats) -> Forecast:
        return at_rates_of([study.markets[origin]], men, women)

    return _rows(
        study, [Forecaster(date, forecast) for date in _origins(study.timeline)], LAST_RATES
    )


def _origins(timeline: Timeline) -> list[float]:
    """The dates from which something is forecast."""
    return sorted({m.date for m in timeline.observed if _targets(timeline, m)})


def _targets(timeline: Timeline, origin: DatedMarket) -> list[DatedMarket]:
    """The next periods of its place, any at a projection's horizon, and those projected from it."""
    origins = [(timeline.origin_of(market), market) for market in timeline.projected]
    needed = {horizon(first, market) for first, market in origins if first}
    later = [market for market in timeline.places[origin.place] if market.date > origin.date]
    distant = [market for market in later[AHEAD:] if horizon(origin, market) in needed]
    return [*later[:AHEAD], *distant, *(market for first, market in origins if first == origin)]


def _rows(study: Study, forecasters: Iterable[Forecaster], model: str) -> pd.DataFrame:
    timeline, groups = study.timeline, Groups.of_table5(study)
    backtest, scores, projections = Backtest(), [], []
    for known in forecasters:
        for origin in (market for market in timeline.observed if market.date == known.date):
            for target in _targets(timeline, origin):
                about = {"market": target.name, "value": horizon(origin, target)}
                about["converged"] = known.converged
                forecast, failure = _attempt(study, known, origin, target)
                if target.available:
                    rows = projection_rows(groups, forecast, backtest.errors(origin, target))
                    rows = rows.assign(**about, note=failure or rows["note"])
                    projections.append(rows.assign(analysis="projections"))
                else:
                    market = study.markets[target.name]
                    backtest.add(
                        origin, target, *map(groups.sums, (forecast.couples, market.couples))
                    )
                    scores += [row | about | {"note": failure} for row in score(forecast, market)]
    parts = [pd.DataFrame(scores).assign(analysis="rolling"), *projections]
    return long_frame(parts, model=model, branch="best", parameter="horizon")


def _attempt(
    study: Study, known: Forecaster, origin: DatedMarket, target: DatedMarket
) -> tuple[Forecast, str | None]:
    """A forecast that cannot be made is blank, with the reason, since the others still hold."""
    if target.available:
        men, women = np.split(np.array(target.available, dtype=float), [study.shape[0]])
    else:
        men, women = study.markets[target.name].men, study.markets[target.name].women
    try:
        # A flat parameter is the fit's affair, and the backtest shows what it costs.
        with warnings.catch_warnings(action="ignore", category=mf.IdentificationWarning):
            return known.forecast(origin.name, men, women), None
    except mf.MatchfnError as error:
        return Forecast(np.full(study.shape, np.nan), np.nan), f"no forecast: {error}"


def _fitted(
    study: Study, settings: Mapping[str, Any], model: str, search: Mapping[str, int]
) -> Iterator[Forecaster]:
    """The model at each origin. It is always fitted anew for a projection."""
    timeline, origins = study.timeline, _origins(study.timeline)
    projecting = [timeline.origin_of(market) for market in timeline.projected]
    fit = None
    for done, date in enumerate(origins, 1):
        count = list(timeline.periods).index(date) + 1
        here = [market for market in timeline.observed if market.date == date]
        due = count < REFIT_EVERY or count % REFIT_EVERY == 0 or any(m in projecting for m in here)
        try:
            views = _carried_over(study, fit, here) if fit and not due else None
            if fit is None or views is None:
                start = None if count in _SEARCHED else fit
                fit = _fit(_problem_at(study, settings, date), model, search, start)
                views = fit.markets
        except mf.MatchfnError as error:
            _log.warning("Warning: no forecast from %s: %s.", timeline.periods[date], error)
            yield Forecaster(date, _failing(error), converged=False)
            continue
        yield Forecaster(date, _anchored(views), fit.converged)
        _log.info("%d of %d periods of the backtest done.", done, len(origins))


def _problem_at(study: Study, settings: Mapping[str, Any], date: float) -> Problem:
    """The latest periods up to this date, on a basis that is built from those alone."""
    dates = [each for each in study.timeline.periods if each <= date][-WINDOW:]
    names = [market.name for market in study.timeline.observed if market.date in dates]
    return Problem(study.only(names), "symmetric", settings)


def _fit(problem: Problem, model: str, search: Mapping[str, int], start: mf.Fit | None) -> mf.Fit:
    """From the `start` and its mirror if that converges, and else by a search."""
    family = problem.family(model)
    last = start and list(start.markets.values())[-1]
    # Whether it has converged is stored with each forecast, and shown beside the model's name.
    with warnings.catch_warnings(action="ignore", category=mf.ConvergenceWarning):
        if last and last.names == problem.names(family):
            # A free κ that has adopted NTU's fit lies beyond its bound.
            fit = problem.estimate(family, start=last.theta.clip(*last.family.bounds))
            if fit.converged:
                return fit
        return problem.estimate(family, problem.study.names, **search)


def _carried_over(
    study: Study, fit: mf.Fit, origins: Iterable[DatedMarket]
) -> dict[str, mf.Fit] | None:
    """Each origin at its place's last estimate, or None if it has what that estimate never saw."""
    views = {}
    for origin in origins:
        known = [m.name for m in study.timeline.places[origin.place] if m.name in fit.markets]
        if not known:
            return None
        last, market = fit.markets[known[-1]], study.markets[origin.name]
        if share_left_out(market.men, market.women, last.observed.men > 0, last.observed.women > 0):
            return None
        try:
            views[origin.name] = mf.evaluate(market, last.family, last.theta)
        except mf.ConvergenceError:  # a pair has married that the estimate gives no chance
            return None
    return views


def _anchored(views: Mapping[str, mf.Fit]) -> Callable[[str, Floats, Floats], Forecast]:
    return lambda origin, men, women: transferred(views[origin], men, women, anchored=True)


def _failing(error: mf.MatchfnError) -> Callable[[str, Floats, Floats], Forecast]:
    def forecast(origin: str, men: Floats, women: Floats) -> Forecast:
        raise error

    return forecast
