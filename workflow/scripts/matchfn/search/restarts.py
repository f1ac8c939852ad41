"""Iterated local search around the best maxima, for where these crowd together.

Thin cells give the likelihood a maximum for each way to set their indicators' breakpoints. A
restart brings stray indicators back among their neighbours, lets the lead settle where the bend is
softer, and anneals it. The best maximum then takes from the result what it gains by.
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.point import Point
from matchfn.search.annealing import Schedule
from matchfn.search.breakpoints import other_peaks
from matchfn.search.factors import level_effects
from matchfn.search.local import NARROW, ROUGH_STEPS, Maximum
from matchfn.search.multistart import Multistart, noise


@dataclass(frozen=True)
class _Restart:
    """The lead takes the median of a `window` of levels, is scaled, is clipped at so many widths
    of the bend, and is annealed."""

    schedule: Schedule
    window: int = 1
    scale: float = 1.0
    reach: float = np.inf


_RESTARTS = (
    _Restart(Schedule(3.0, 2.0), window=9),
    _Restart(Schedule(2.0, 1.5), reach=2.0),
    Schedule(5.0, 6.0),
    _Restart(Schedule(3.0, 2.0), window=21, scale=0.25),
    _Restart(Schedule(2.0, 1.5), reach=2.0),
    _Restart(Schedule(5.0, 6.0), window=9, scale=0.5),
)
_ANNEALINGS = (Schedule(0.5, 1.0), Schedule(1.5, 1.5), Schedule(3.0, 4.0))
# Up to this position maxima crowd together. Below the next, a restart goes by way of it.
SHARP, _SOFTER = 1.0, 0.3
# In units of the noise: what a maximum loses of its claim to a restart with each one that it gets.
_FATIGUE = 3.0
# So many other peaks are tried, if they are lower by less than this many times the noise.
_MOST_PEAKS, _DEEPEST = 8, 3.0
# So many independent starts at the best, or restarts in a row that lead back to it, leave no doubt.
AGREEMENT, _RETURNS = 3, 4


def restart(multistart: Multistart, patience: int) -> None:
    """Until `patience` restarts in a row gain nothing; fewer where the maximum is in no doubt."""
    turns: Counter[Point] = Counter()

    def parent() -> Point:
        cost = _FATIGUE * noise(multistart.likelihood, multistart.best)
        chosen = max(multistart.maxima, key=lambda point: point.value - cost * turns[point])
        turns[chosen] += 1
        return chosen

    def restarted(index: int, rival: float) -> Maximum:
        how = _RESTARTS[index % len(_RESTARTS)]
        if isinstance(how, Schedule):
            return multistart.anneal(parent(), how, rival)
        return _restarted(multistart, parent(), how, rival)

    doubt, rugged = multistart.agreeing < AGREEMENT, not multistart.best.kappa > SHARP
    if rugged if multistart.factors else doubt:
        # Starts that agree have found the best shape, but not always the best breakpoints.
        effort = patience if doubt else patience // 4
        _repeat(multistart, "seeded restart", restarted, effort, multistart.close)
    anneal(multistart, patience and max(patience // (3 if rugged and doubt else 6), 2))
    if rugged and patience:
        try_other_peaks(multistart)


def anneal(multistart: Multistart, patience: int) -> None:
    """Anneal the best as it is, until so many times in a row gain nothing."""

    def annealed(index: int, rival: float) -> Maximum:
        return multistart.anneal(multistart.best, _ANNEALINGS[index % len(_ANNEALINGS)], rival)

    if multistart.factors:
        _repeat(multistart, "annealing", annealed, patience, multistart.close / 10)


def try_other_peaks(multistart: Multistart) -> None:
    """Search from the highest few of the peaks that single indicators have beside the best."""
    best, likelihood = multistart.best, multistart.likelihood
    if not multistart.factors:
        return
    bend, depth = multistart.bend(best), multistart.close / 50
    peaks = other_peaks(best, likelihood.counts, multistart.factors, bend, depth)
    moves = [move for gain, move in peaks if gain > -_DEEPEST * noise(likelihood, best)]

    def search(_: float) -> Maximum:
        run = partial(multistart.local.run, likelihood, tolerance=NARROW, most=ROUGH_STEPS)
        found = run(best.theta, best.log_singles)
        for move in moves[:_MOST_PEAKS]:
            point = found.point
            with suppress(ConvergenceError):
                again = run(point.theta + move, point.log_singles, rival=point.value)
                found = max(found, again, key=lambda each: each.point.value)
        return found

    if moves:
        multistart.run("other peaks of the breakpoints", "local", search)


def _repeat(
    multistart: Multistart, name: str, search: Callable[..., Maximum], patience: int, close: float
) -> None:
    """Stop early once several in a row have led back to the best, or as `close` to it."""
    idle = returns = 0
    first = 1 + sum(start.name.startswith(name) for start in multistart.record)
    for index in range(4 * patience):
        before, best = multistart.best, multistart.best.value
        point = multistart.run(f"{name} {first + index}", "local", partial(search, index))
        if point is not None:
            multistart.cross(f"{name} {first + index}", before, point)
        if multistart.best.value > best + close:
            idle = returns = 0
        else:
            idle += 1
            returns = returns + 1 if point is None or point.value > best - close else 0
        if idle >= patience or returns >= _RETURNS:
            return


def _restarted(multistart: Multistart, point: Point, how: _Restart, rival: float) -> Maximum:
    local, likelihood = multistart.local, multistart.likelihood
    basis, width = likelihood.family.basis, np.fmax(1, 3 * point.kappa)
    noisy = multistart.rng.normal(size=basis.width) / np.where(basis.reach > 0, basis.reach, np.inf)
    lead = how.scale * _smoothed(multistart, point, how.window)
    lead = lead.clip(-how.reach * width, how.reach * width) + 0.1 * width * basis.times(noisy)
    softer = local.along(_SOFTER) if point.kappa < _SOFTER else likelihood
    theta = local.starts.with_gap(softer, point, lead)
    point = local.run(softer, theta, point.log_singles, most=12).point
    if softer is not likelihood:
        theta = local.starts.carried(likelihood, point)
        point = local.run(likelihood, theta, point.log_singles, most=6).point
    return multistart.anneal(point, how.schedule, rival)


def _smoothed(multistart: Multistart, point: Point, window: int) -> Array:
    """The lead, with each level's effect replaced by the median of the levels around it."""
    basis, factors = point.family.basis, multistart.factors
    change = np.zeros(basis.width)
    effects = level_effects(multistart.starts, point.family, factors, point.utility_gap)
    for factor, each in zip(factors, effects, strict=True):
        known = np.flatnonzero(np.isfinite(each[:-1]))
        around = np.add.outer(np.arange(len(known)), np.arange(window) - window // 2)
        smooth = np.median(each[known].take(around, mode="clip"), axis=1)
        change[np.take(factor.columns, known)] = smooth - each[known]
    return point.utility_gap + basis.times(change)
