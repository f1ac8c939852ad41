"""Iterated local search around the best maxima, for where these crowd together.

Thin cells give the likelihood a maximum for each way to set their indicators' breakpoints. A
restart brings stray indicators back among their neighbours, lets the gap settle at a larger κ, and
anneals it. The best maximum then takes from the result what it gains by. The scheme is that of
Lourenço, Martin and Stützle (2003), "Iterated local search".
"""

from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.search.breakpoints import other_peaks
from matchfn.search.crossover import cross
from matchfn.search.factors import level_effects
from matchfn.search.local import Maximum
from matchfn.search.multistart import Multistart
from matchfn.search.pool import Pool
from matchfn.search.settings import Perturbation


def restart(multistart: Multistart, pool: Pool, patience: int) -> Pool:
    """Perturb and anneal one of the best few, until `patience` restarts in a row gain nothing."""
    local, settings = multistart.local, multistart.settings
    turns: Counter[Point] = Counter()

    def attempt(pool: Pool, index: int, rival: float) -> Maximum:
        penalty = settings.restart_penalty * local.dispersion(pool.best)
        point = max(pool.maxima, key=lambda each: each.value - penalty * turns[each])
        turns[point] += 1
        perturbation, schedule = settings.restarts[index % len(settings.restarts)]
        if perturbation is not None:
            point = _perturbed(multistart, pool.likelihood, point, perturbation)
        return multistart.anneal(point, schedule, rival)

    return _repeat(multistart, pool, "seeded restart", attempt, patience, local.resolution)


def anneal_best(multistart: Multistart, pool: Pool, patience: int) -> Pool:
    """Anneal the best as it is, until `patience` annealings in a row gain nothing."""
    if not multistart.factors:
        return pool
    schedules = multistart.settings.annealings

    def attempt(pool: Pool, index: int, rival: float) -> Maximum:
        return multistart.anneal(pool.best, schedules[index % len(schedules)], rival)

    return _repeat(multistart, pool, "annealing", attempt, patience, multistart.local.progress)


def try_other_peaks(multistart: Multistart, pool: Pool) -> Pool:
    """Search from the highest few of the peaks that single indicators have beside the best."""
    if not multistart.factors:
        return pool
    local, settings, best = multistart.local, multistart.settings, pool.best
    peaks = other_peaks(local, best, multistart.factors, multistart.gap_table(best))
    least_gain = -settings.deepest_peak * local.dispersion(best)
    moves = [move for gain, move in peaks if gain > least_gain]
    if not moves:
        return pool
    run = partial(
        local.run, pool.likelihood, tolerance=settings.narrow_tolerance, steps=settings.rough_steps
    )

    def attempt(_rival: float) -> Maximum:
        found = run(best.theta, best.log_singles)
        for move in moves[: settings.most_peaks]:
            point = found.point
            with suppress(ConvergenceError):
                tried = run(point.theta + move, point.log_singles, rival=point.value)
                if tried.point.value > point.value:
                    found = tried
        return found

    return multistart.run(pool, "other peaks of the breakpoints", "local", attempt)[0]


def _repeat(
    multistart: Multistart,
    pool: Pool,
    kind: str,
    attempt: Callable[[Pool, int, float], Maximum],
    patience: int,
    least_gain: float,
) -> Pool:
    """A series of starts of one kind, each followed by a crossover with the best before it."""
    settings = multistart.settings
    # How many in a row have gained nothing, and how many of the last of those led back to the best.
    idle = returns = 0
    first_number = 1 + sum(start.name.startswith(kind) for start in multistart.record)
    for index in range(settings.series_factor * patience):
        name, before = f"{kind} {first_number + index}", pool.best
        pool, found = multistart.run(pool, name, "local", partial(attempt, pool, index))
        if found is not None:
            pool = cross(multistart, pool, name, before, found.point)
        if pool.best.value > before.value + least_gain:
            idle = returns = 0
        elif found is None or found.point.value > before.value - least_gain:
            idle, returns = idle + 1, returns + 1
        else:
            idle, returns = idle + 1, 0
        if idle >= patience or returns >= settings.most_returns:
            break
    return pool


def _perturbed(
    multistart: Multistart, likelihood: Likelihood, point: Point, how: Perturbation
) -> Point:
    """The point with its gap perturbed, after a few steps in which the rest adjusts."""
    local, settings, basis = multistart.local, multistart.settings, likelihood.family.basis
    width = np.fmax(1, settings.restart_width * point.kappa)
    column_sizes = np.where(basis.reach > 0, basis.reach, np.inf)
    noise = basis.times(multistart.rng.normal(size=basis.width) / column_sizes)
    gap = how.scale * median_filtered_gap(multistart, point, how.window)
    gap = gap.clip(-how.limit * width, how.limit * width) + settings.restart_noise * width * noise

    first = likelihood
    if point.kappa < settings.restart_kappa:
        first = local.at_kappa(settings.restart_kappa)
    theta = local.starts.with_gap(first, point, gap)
    point = local.run(first, theta, point.log_singles, steps=settings.restart_steps[0]).point
    if first is likelihood:
        return point
    theta = local.starts.at_other_kappa(likelihood, point)
    return local.run(likelihood, theta, point.log_singles, steps=settings.restart_steps[1]).point


def median_filtered_gap(multistart: Multistart, point: Point, window: int) -> Array:
    """The gap, with each level's effect replaced by the median of the levels around it."""
    basis, factors = point.family.basis, multistart.factors
    change = np.zeros(basis.width)
    by_factor = level_effects(multistart.local.starts, point.family, factors, point.utility_gap)
    for factor, effects in zip(factors, by_factor, strict=True):
        known = np.flatnonzero(np.isfinite(effects[:-1]))
        windows = np.add.outer(np.arange(len(known)), np.arange(window) - window // 2)
        medians = np.median(effects[known].take(windows, mode="clip"), axis=1)
        change[np.take(factor.columns, known)] = medians - effects[known]
    return point.utility_gap + basis.times(change)
