"""From the maxima where the starts competed to the family's own, in full and on both branches."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.search.continuation import NEAR, SMOOTHING, allowed, carry, is_free
from matchfn.search.local import Maximum
from matchfn.search.mirror import Branches
from matchfn.search.multistart import NEARLY_AS_GOOD, OTHER_ELASTICITY, Multistart, noise
from matchfn.search.restarts import anneal, try_other_peaks

# New maxima part as the kinks sharpen, so the way down has a stage here to choose among them.
_STAGE = 0.03
_MIRROR_PATIENCE = 2
# An annealing at each stage has one try for so many `random_starts`.
_STAGE_SHARE = 6
_MOST_MAXIMA = 3


def leading(likelihood: Likelihood, maxima: Sequence[Point]) -> list[Point]:
    """The first of these, and the next that are nearly as good but differ, mirrors aside."""
    least = maxima[0].value - NEARLY_AS_GOOD * noise(likelihood, maxima[0])
    kept = [maxima[0]]
    for point in (point for point in maxima[1:] if point.value > least):
        tilts = np.abs([each.men_elasticity - 0.5 for each in (point, *kept)])
        kept += [point] if np.abs(tilts[1:] - tilts[0]).min() > OTHER_ELASTICITY else []
    return kept[:_MOST_MAXIMA]


def walk(multistart: Multistart, origin: Point, least: float = 0.0, most: float = np.inf) -> Point:
    """Follow a maximum up and down while it rises, and return the best on the way.

    α − γ grows with κ along the ridge, which Newton's method would follow far more slowly.
    """
    local, best, along = multistart.local, origin, multistart.local.family.continuation
    assert along is not None
    for factor in (10**0.5, 10**-0.5):
        point, falls = origin, 0 if best is origin else 2
        while falls < (2 if best is origin and origin.kappa <= along.easy[1] else 1):
            position = allowed(local.family, np.clip(point.kappa * factor, least, most))
            if (position - point.kappa) * (factor - 1) <= 0:
                break
            try:
                search = partial(carry, local, point, position)
                point = multistart.recorded(f"along {along.symbol}", "continuation", search).point
            except ConvergenceError:
                break
            rises = point.value > best.value + multistart.close / 10
            best, falls = (point, 0) if rises else (best, falls + 1)
    return best


def conclude(
    multistart: Multistart, maxima: Sequence[Point], random_starts: int = 0
) -> list[Branches]:
    """Follow each maximum to the family's own position, and finish those that still lead."""
    local, arrived = multistart.local, []
    settled: dict[Point, Maximum] = {}
    for point in maxima:
        try:
            patience = random_starts // _STAGE_SHARE if point is maxima[0] else 0
            arrived.append(_arrived(multistart, point, patience))
        except ConvergenceError:
            if point is maxima[0]:
                raise
    arrived.sort(key=lambda point: -point.value)
    for point in leading(local.likelihood, arrived) if arrived else []:
        name = f"{'another maximum' if settled else 'the best'}, to full accuracy"
        found = multistart.settled(
            name, local.starts.converted(local.family, point), point.log_singles
        )
        settled[found.point] = found
    ranked = sorted(settled, key=lambda point: -point.value)
    kept = leading(local.likelihood, ranked) if ranked else []
    return [_on_both_branches(multistart, settled[point]) for point in kept]


def _on_both_branches(multistart: Multistart, found: Maximum) -> Branches:
    """A mirror that proves the higher has had no annealing, so it gets one."""
    first, second = multistart.with_mirror(found)
    point = first.point
    if point.value < found.point.value + multistart.close or point.kappa == 0:
        return first, second
    multistart.compete_in(multistart.local.likelihood, point)
    anneal(multistart, _MIRROR_PATIENCE)
    try_other_peaks(multistart)
    if (best := multistart.best).value > point.value + multistart.close / 10:
        first = multistart.settled("that mirror, to full accuracy", best.theta, best.log_singles)
    return first, second


def _arrived(multistart: Multistart, point: Point, patience: int) -> Point:
    local, family = multistart.local, multistart.local.family
    if (along := family.continuation) is None:
        return point

    def continued(point: Point, position: float) -> Point:
        multistart.compete_in(local.along(position))
        multistart.run("continued", "continuation", partial(carry, local, point, position))
        if position < along.easy[0]:
            anneal(multistart, patience)
            try_other_peaks(multistart)
        return multistart.best

    goal = allowed(family, point.kappa or SMOOTHING[0]) or SMOOTHING[0]
    if goal < _STAGE < point.kappa:
        point = continued(point, _STAGE)
    if goal != point.kappa or point.family.basis is not family.basis:
        point = continued(point, goal)
    if not is_free(family):
        return point
    walked = walk(multistart, point)
    if walked.kappa / NEAR > point.kappa > along.easy[1]:
        # The long ridges fork, and one long stage may take another fork than several short ones.
        return max(walked, continued(point, walked.kappa), key=lambda each: each.value)
    return walked
