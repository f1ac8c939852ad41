"""From the maxima where the starts competed to the family's own, in full and on both branches."""

from collections.abc import Sequence
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.point import Point
from matchfn.search.continuation import (
    allowed_kappa,
    continuation_of,
    follow,
    has_free_kappa,
    settle,
    smooth_kappa,
)
from matchfn.search.local import Maximum
from matchfn.search.mirror import Branches, in_order, mirror
from matchfn.search.multistart import Multistart
from matchfn.search.pool import Pool, highest_first, leading
from matchfn.search.restarts import anneal_best, try_other_peaks


def follow_to_own_kappa(
    multistart: Multistart, maxima: Sequence[Point], random_starts: int = 0
) -> Sequence[Point]:
    """Each maximum at the family's own κ, or for a free κ at the best along its ridge."""
    if multistart.local.family.continuation is None:
        return maxima
    arrived = []
    for point in maxima:
        # The best is annealed on its way, and only its loss is an error.
        is_best = point is maxima[0]
        patience = random_starts // multistart.settings.annealing_divisor if is_best else 0
        try:
            arrived.append(_at_own_kappa(multistart, point, patience))
        except ConvergenceError:
            if is_best:
                raise
    return arrived


def finish(multistart: Multistart, maxima: Sequence[Point]) -> list[Branches]:
    """The leading ones of these maxima to full accuracy, each with its mirror."""
    local = multistart.local
    settled: dict[Point, Maximum] = {}
    for point in leading(local, highest_first(maxima)):
        name = "another maximum, to full accuracy" if settled else "the best, to full accuracy"
        theta = local.starts.converted(local.family, point)
        found = _settled(multistart, name, theta, point.log_singles)
        settled[found.point] = found
    # At full accuracy their order may have changed, or two may have proved the same.
    kept = leading(local, highest_first(list(settled)))
    return [_with_annealed_mirror(multistart, settled[point]) for point in kept]


def finish_from(
    multistart: Multistart, name: str, theta: Array, guess: Array | None = None
) -> Branches:
    """The maximum that is nearest to θ, to full accuracy, with its mirror."""
    return _with_mirror(multistart, _settled(multistart, name, theta, guess))


def walk_ridge(
    multistart: Multistart, origin: Point, least: float = 0.0, most: float = np.inf
) -> Point:
    """Follow a maximum to larger and to smaller κ while it rises, and return the best on the way.

    α − γ grows with κ along the ridge, which Newton's method would follow far more slowly.
    """
    local, factor = multistart.local, multistart.settings.walk_factor
    continuation = continuation_of(local.family)
    best = origin
    for ratio in (factor, 1 / factor):
        if best is not origin:
            break  # It rose on the way up.
        # Within the easy range steps are cheap, so the walk looks beyond one fall at the outset.
        patience = 2 if origin.kappa <= continuation.easy[1] else 1
        point = origin
        while patience:
            kappa = allowed_kappa(local, np.clip(point.kappa * ratio, least, most))
            if (kappa - point.kappa) * (ratio - 1) <= 0:
                break  # It is at a bound.
            name, search = f"along {continuation.symbol}", partial(follow, local, point, kappa)
            try:
                point = multistart.recorded(name, "continuation", search).point
            except ConvergenceError:
                break
            if point.value > best.value + local.progress:
                best, patience = point, 1
            else:
                patience -= 1
    return best


def _at_own_kappa(multistart: Multistart, point: Point, patience: int) -> Point:
    local, settings, family = multistart.local, multistart.settings, multistart.local.family
    goal = smooth_kappa(local, allowed_kappa(local, smooth_kappa(local, point.kappa)))
    if goal < settings.intermediate_kappa < point.kappa:
        point = _continued(multistart, point, settings.intermediate_kappa, patience)
    if goal != point.kappa or point.family.basis is not family.basis:
        point = _continued(multistart, point, goal, patience)
    if not has_free_kappa(family):
        return point
    walked = walk_ridge(multistart, point)
    if walked.kappa / settings.near_factor > point.kappa > continuation_of(family).easy[1]:
        # The long ridges fork, and one long stage may take another fork than several short ones.
        direct = _continued(multistart, point, walked.kappa, patience)
        if direct.value > walked.value:
            return direct
    return walked


def _continued(multistart: Multistart, point: Point, kappa: float, patience: int) -> Point:
    """Follow a maximum to this κ, and among kinks look for a higher one beside it."""
    local = multistart.local
    attempt = partial(follow, local, point, kappa)
    pool, _ = multistart.run(Pool(local.at_kappa(kappa)), "continued", "continuation", attempt)
    if kappa < continuation_of(local.family).easy[0]:
        pool = anneal_best(multistart, pool, patience)
        pool = try_other_peaks(multistart, pool)
    return pool.best


def _settled(multistart: Multistart, name: str, theta: Array, guess: Array | None) -> Maximum:
    return multistart.recorded(name, "final", partial(settle, multistart.local, theta, guess))


def _with_mirror(multistart: Multistart, found: Maximum) -> Branches:
    """Both branches, if there are two; the higher comes first."""
    local = multistart.local
    if not local.family.two_sided:
        return found, None
    search = partial(mirror, multistart, found)
    try:
        other = multistart.recorded("its mirror, to full accuracy", "final", search)
    except ConvergenceError:
        return found, None
    return in_order(local, found, other)


def _with_annealed_mirror(multistart: Multistart, found: Maximum) -> Branches:
    """A mirror that proves the higher has had no annealing, so it gets one."""
    local = multistart.local
    higher, lower = _with_mirror(multistart, found)
    point = higher.point
    if point.value < found.point.value + local.resolution or point.kappa == 0:
        return higher, lower
    pool = Pool(local.likelihood, (point,))
    pool = anneal_best(multistart, pool, multistart.settings.mirror_patience)
    best = try_other_peaks(multistart, pool).best
    if best.value > point.value + local.progress:
        higher = _settled(multistart, "that mirror, to full accuracy", best.theta, best.log_singles)
    return higher, lower
