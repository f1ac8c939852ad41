"""Following a maximum along a model's number, such as ETU's κ: its position."""

from dataclasses import replace
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.models.family import Family
from matchfn.search.local import FINE, ROUGH, ROUGH_STEPS, LocalSearch, Maximum

# Newton's method jams at kinks, so a model that has them is approached by way of these positions.
SMOOTHING = (1e-2, 1e-3, 1e-4, 1e-5)
# No bound is followed further than this.
FARTHEST = 1e6
# Positions within this factor of each other have much the same maxima.
NEAR = 3.3
# In widths of the bend: a longer lead changes the marriages very little.
_PLATEAU = 5.0


def is_free(family: Family) -> bool:
    return family.continuation is not None and family.continuation.field in family.free


def place(family: Family) -> int:
    """Where a free position stands in θ."""
    assert family.continuation is not None
    return family.blocks[family.continuation.field].start


def limits(family: Family) -> tuple[float, float]:
    """The least and the greatest position that the family allows."""
    if not is_free(family):
        return (family.position(family.start),) * 2
    lower, upper = (float(ends[place(family)]) for ends in family.bounds)
    return lower, upper


def allowed(family: Family, position: float) -> float:
    """The family's position that is nearest to this one."""
    return float(np.clip(min(position, FARTHEST), *limits(family)))


def carry(local: LocalSearch, point: Point, position: float, rival: float = -np.inf) -> Maximum:
    """Follow a maximum to another positive position, by factors of up to 10."""
    along = local.family.continuation
    assert along is not None
    origin = max(point.kappa, min(position, SMOOTHING[0]))
    stages = max(1, int(np.ceil(abs(np.log10(position / origin)) - 1e-9)))
    for stage in [*np.geomspace(origin, position, stages + 1)[1:-1], position]:
        likelihood = local.along(stage)
        race = rival if stage == position else -np.inf
        # Beyond the easy range, a step on a ridge gains the less, the longer the ridge is.
        tolerance = ROUGH * min(1, along.easy[1] / stage)
        run = partial(local.run, likelihood, tolerance=tolerance, rival=race, most=ROUGH_STEPS)
        try:
            found = run(local.starts.carried(likelihood, point), point.log_singles)
        except ConvergenceError:
            found = run(*_tamed(local, likelihood, point, _PLATEAU * max(stage, 1)))
        point = found.point
    return found


def _tamed(
    local: LocalSearch, likelihood: Likelihood, point: Point, reach: float
) -> tuple[Array, Array]:
    """θ and log singles to set out from, if none is found beside the point.

    On thin data its lead may have run far along a plateau. If clipping that fails, start afresh.
    """
    if likelihood.family.two_sided:
        theta = local.starts.with_gap(likelihood, point, point.utility_gap.clip(-reach, reach))
        if likelihood.solved(theta, point.log_singles):
            return theta, point.log_singles
    return local.starts.from_data(likelihood), likelihood.observed_log_singles


def settle(
    local: LocalSearch, theta: Array, guess: Array | None = None, tolerance: float = FINE
) -> Maximum:
    """The maximum of the family itself that lies nearest to θ."""
    likelihood, family = local.likelihood, local.family
    position = family.position(theta)
    if is_free(family) and position != np.clip(position, *limits(family)):
        # An estimate leaves its bounds only to adopt a better fit, such as NTU's, and stays there.
        fixed = LocalSearch(local.along(position), local.max_steps)
        found = settle(fixed, np.delete(theta, place(family)), guess, tolerance)
        local.steps += fixed.steps
        theta = np.insert(found.point.theta, place(family), position)
        return replace(found, point=likelihood.at(theta, found.point.log_singles))
    if position != 0:
        return local.run(likelihood, theta, guess, tolerance)
    for smoothing in SMOOTHING:
        # The stand-in's error is a multiple of the position, so each stage needs a like accuracy.
        accuracy = max(tolerance, ROUGH * smoothing / SMOOTHING[0])
        smooth = local.run(local.along(smoothing), theta, guess, accuracy)
        theta, guess = smooth.point.theta, smooth.point.log_singles
    exact = local.run(likelihood, theta, guess, tolerance, most=4)
    return exact if exact.converged else replace(smooth, point=exact.point)
