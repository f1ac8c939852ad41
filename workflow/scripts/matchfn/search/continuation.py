"""Continuation: following a maximum from one κ to another, each fit starting from the last.

κ stands for the number that a model's `Continuation` names, whatever the model calls it.
"""

from dataclasses import replace
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.models.family import Continuation, Family
from matchfn.search.local import LocalSearch, Maximum


def continuation_of(family: Family) -> Continuation:
    """For code that only families with a continuation reach."""
    assert family.continuation is not None
    return family.continuation


def has_free_kappa(family: Family) -> bool:
    return family.continuation is not None and family.continuation.field in family.free


def fixed_kappa(family: Family) -> float:
    """The κ of a family that does not estimate it, or NaN if the model has none."""
    return family.position(family.start)


def kappa_index(family: Family) -> int:
    """Where a free κ stands in θ."""
    return family.blocks[continuation_of(family).field].start


def kappa_bounds(family: Family) -> tuple[float, float]:
    """The least and the greatest κ that the family allows."""
    if not has_free_kappa(family):
        return fixed_kappa(family), fixed_kappa(family)
    lower, upper = (float(ends[kappa_index(family)]) for ends in family.bounds)
    return lower, upper


def allowed_kappa(local: LocalSearch, kappa: float) -> float:
    """The nearest κ that the family allows."""
    return float(np.clip(min(kappa, local.settings.largest_kappa), *kappa_bounds(local.family)))


def smooth_kappa(local: LocalSearch, kappa: float) -> float:
    """κ itself, or in place of 0, the κ from which that limit is approached."""
    return local.settings.smoothing_kappas[0] if kappa == 0 else kappa


def follow(local: LocalSearch, point: Point, kappa: float, rival: float = -np.inf) -> Maximum:
    """Follow a maximum to another positive κ, by factors of up to 10."""
    settings, largest_easy = local.settings, continuation_of(local.family).easy[1]
    origin = max(point.kappa, min(kappa, settings.smoothing_kappas[0]))
    stages = max(1, int(np.ceil(abs(np.log10(kappa / origin)) - 1e-9)))
    for stage in [*np.geomspace(origin, kappa, stages + 1)[1:-1], kappa]:
        likelihood = local.at_kappa(stage)
        run = partial(
            local.run,
            likelihood,
            # Beyond the easy range, a step on a ridge gains the less, the longer the ridge is.
            tolerance=settings.rough_tolerance * min(1, largest_easy / stage),
            steps=settings.rough_steps,
            rival=rival if stage == kappa else -np.inf,
        )
        try:
            found = run(local.starts.at_other_kappa(likelihood, point), point.log_singles)
        except ConvergenceError:
            found = run(*_fallback_start(local, likelihood, point, stage))
        point = found.point
    return found


def _fallback_start(
    local: LocalSearch, likelihood: Likelihood, point: Point, kappa: float
) -> tuple[Array, Array]:
    """θ and log singles to set out from, if no equilibrium is found beside the point.

    On thin data its gap may have run far along a plateau. If clipping that fails, start afresh.
    """
    if likelihood.family.two_sided:
        limit = local.settings.plateau_gap * max(kappa, 1)
        theta = local.starts.with_gap(likelihood, point, point.utility_gap.clip(-limit, limit))
        if likelihood.solved(theta, point.log_singles) is not None:
            return theta, point.log_singles
    return local.starts.from_data(likelihood), likelihood.observed_log_singles


def settle(
    local: LocalSearch, theta: Array, guess: Array | None = None, tolerance: float | None = None
) -> Maximum:
    """The maximum of the family itself that lies nearest to θ, by default to full accuracy."""
    if tolerance is None:
        tolerance = local.settings.fine_tolerance
    family = local.family
    kappa = family.position(theta)
    if has_free_kappa(family) and kappa != np.clip(kappa, *kappa_bounds(family)):
        return _settle_beyond_bounds(local, theta, guess, tolerance)
    if kappa == 0:
        return _settle_among_kinks(local, theta, guess, tolerance)
    return local.run(local.likelihood, theta, guess, tolerance)


def _settle_beyond_bounds(
    local: LocalSearch, theta: Array, guess: Array | None, tolerance: float
) -> Maximum:
    """A free κ leaves its bounds only to adopt a better fit, such as NTU's, and is held there."""
    kappa, index = local.family.position(theta), kappa_index(local.family)
    fixed = LocalSearch(local.at_kappa(kappa), local.max_steps, local.settings)
    found = settle(fixed, np.delete(theta, index), guess, tolerance)
    local.steps += fixed.steps
    theta = np.insert(found.point.theta, index, kappa)
    return replace(found, point=local.likelihood.at(theta, found.point.log_singles))


def _settle_among_kinks(
    local: LocalSearch, theta: Array, guess: Array | None, tolerance: float
) -> Maximum:
    """Newton's method jams at kinks, so κ = 0 is reached as the limit of smooth fits."""
    settings = local.settings
    for kappa in settings.smoothing_kappas:
        # The error of smoothing is a multiple of κ, so each stage needs a like accuracy.
        accuracy = settings.rough_tolerance * kappa / settings.smoothing_kappas[0]
        smooth = local.run(local.at_kappa(kappa), theta, guess, max(tolerance, accuracy))
        theta, guess = smooth.point.theta, smooth.point.log_singles
    exact = local.run(local.likelihood, theta, guess, tolerance, steps=settings.steps_at_kinks)
    # With a cell at a kink it cannot converge, and the verdict is that of the last smooth fit.
    return exact if exact.converged else replace(smooth, point=exact.point)
