"""The search for the highest of the likelihood's maxima.

A model with one surplus gets one start, from the data. One with two sides gets fixed starts and
their mirrors, continuation from both directions, and seeded restarts around the best.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.models.cobb_douglas import TU
from matchfn.optimize.continuation import SMOOTHING, allowed, carry, is_free
from matchfn.optimize.local import FINE, ROUGH, Maximum
from matchfn.optimize.mirror import Branches
from matchfn.optimize.multistart import Multistart

_FIRST_FREE_POSITION = 3.0
# The restarts end once this many starts have reached the best, and each kind has had its turn.
_CONFIRMATIONS = 5
# Each restart in turn scales the lead by the first, and the position by the second.
_RESTARTS = ((0.1, 1.0), (0.3, 3.0), (0.1, 1.0), (2.0, 3.0))
# Below this position, maxima crowd together.
_SHARP = 1.0
# New maxima part as the kinks sharpen, so the way down has a stage here to choose among them.
_STAGE = 0.03


def search(
    multistart: Multistart, neighbours: Sequence[Point], random_starts: int, seed: int
) -> Branches:
    """The best maximum found, and its mirror if the model has one."""
    local, family = multistart.local, multistart.local.family
    if not family.two_sided:
        return _from_data(multistart)
    if along := family.continuation:
        position = allowed(family, neighbours[0].position if neighbours else _FIRST_FREE_POSITION)
        multistart.compete_in(local.along(float(np.clip(position, *along.easy))))
        _from_neighbours(multistart, neighbours)
    # A good neighbour has made the detours already.
    _fixed_starts(multistart, detours=multistart.best is None)
    if along and is_free(family):
        # The best maximum at one position need not be the best at another, so compete again.
        origin = multistart.leader.position
        _walk(multistart, *along.easy)
        if not 0.3 < multistart.leader.position / origin < 3.3:
            _fixed_starts(multistart, detours=False)
    # Fits at different positions may search at the same one, and should not repeat each other.
    own = None if is_free(family) else family.position(family.start) if along else False
    rng = np.random.default_rng([seed, *f"{own}".encode()])
    _restarts(multistart, random_starts, rng)
    if multistart.leader.position < _SHARP and multistart.at_the_best() < _CONFIRMATIONS:
        _perturbations(multistart, random_starts, rng)
    if is_free(family):
        _walk(multistart)
    return _conclude(multistart)


def search_again(
    multistart: Multistart, fit: Point, neighbours: Sequence[Point]
) -> Branches | None:
    """Start again from the fits at other positions. Returns None if none leads higher."""
    local, family = multistart.local, multistart.local.family
    if not (family.continuation and family.two_sided):
        return None
    if is_free(family):
        return _free_again(multistart, fit, neighbours)
    position = fit.position or SMOOTHING[0]
    own = fit if fit.position else carry(local, fit, position).point
    multistart.compete_in(local.along(position), own)
    _from_neighbours(multistart, neighbours)
    found = None if multistart.best is own else _conclude(multistart)
    return found if found and found[0].point.value > fit.value else None


def _from_data(multistart: Multistart) -> Branches:
    local, likelihood = multistart.local, multistart.likelihood
    start = local.run_surpluses_first(likelihood, local.starts.from_data(likelihood), None, FINE)
    return multistart.finish("from the data", *start)


def _fixed_starts(multistart: Multistart, detours: bool) -> None:
    local, family = multistart.local, multistart.likelihood.family
    likelihood = local.likelihood.of(family.as_kind(TU))
    tu = local.run(likelihood, local.starts.from_data(likelihood), tolerance=FINE).point
    along = family.continuation
    tilt = 2 * max(family.position(family.start), 0.5) if along else 2.0
    options: dict[str, tuple[Array | float, float]]
    options = {"α = γ": (tu.balance, 1.0), "women bind": (tilt, 1.0), "men bind": (-tilt, 1.0)}
    if along and detours:
        options[f"α = γ, from a larger {along.symbol}"] = tu.balance, 3.0
        options[f"α = γ, from a smaller {along.symbol}"] = tu.balance, 1 / 3
    seen: list[Point] = []
    for name, (lead, factor) in options.items():
        # The detours come last, and are for when the others disagree.
        if factor != 1 and multistart.at_the_best() > 1:
            break
        point = multistart.run(
            name, "independent", partial(_from_lead, multistart, tu, lead, factor)
        )
        if point and all(abs(point.value - other.value) > multistart.close for other in seen):
            seen += filter(None, [point, multistart.run_mirror(name, point)])


def _from_neighbours(multistart: Multistart, neighbours: Sequence[Point]) -> None:
    family = multistart.likelihood.family
    for point in neighbours:
        name = _name_of(point)
        search = partial(carry, multistart.local, point, family.position(family.start))
        if (reached := multistart.run(name, "continuation", search)) and reached is multistart.best:
            multistart.run_mirror(name, reached)


def _name_of(neighbour: Point) -> str:
    along = neighbour.family.continuation
    assert along is not None
    return f"from the fit at {along.symbol} = {neighbour.position:.3g}"


def _walk(multistart: Multistart, least: float = 0.0, most: float = np.inf) -> None:
    """Follow the best up and down while it rises, and compete at the best position.

    α − γ grows with κ along the ridge, which Newton's method would follow far more slowly.
    """
    local, origin = multistart.local, multistart.leader
    along = local.family.continuation
    assert along is not None
    for factor in (10**0.5, 10**-0.5):
        point, falls = origin, 0
        while falls < (2 if multistart.best is origin else 1):
            position = allowed(local.family, np.clip(point.position * factor, least, most))
            if position == point.position:
                break
            search = partial(carry, local, point, position)
            reached = multistart.run(f"along {along.symbol}", "continuation", search, race=False)
            falls = 0 if reached is multistart.best else falls + 1
            point = reached or point
    multistart.likelihood = local.along(multistart.leader.position)


def _restarts(multistart: Multistart, count: int, rng: np.random.Generator) -> None:
    """Scale the best lead, shift it and add noise, and search from this or a larger position."""
    basis = multistart.local.family.basis
    for index in range(count):
        if index >= len(_RESTARTS) and multistart.at_the_best() >= _CONFIRMATIONS:
            break
        best = multistart.leader
        spread = multistart.starts.moments(best.lead)[1] or 1.0
        scale, factor = _RESTARTS[index % len(_RESTARTS)]
        noise = rng.normal(size=basis.width) / np.where(basis.reach > 0, basis.reach, np.inf)
        lead = scale * (best.lead + spread * (0.1 * basis.times(noise) + 0.5 * rng.normal()))
        name = f"seeded restart {index + 1}"
        point = multistart.run(name, "local", partial(_from_lead, multistart, best, lead, factor))
        if point and point.value > best.value + multistart.close:
            multistart.run_mirror(name, point)


def _perturbations(multistart: Multistart, count: int, rng: np.random.Generator) -> None:
    """Look among the best's close neighbours, which a restart is too coarse to tell apart."""
    for index in range(count):
        best = multistart.leader
        if (theta := multistart.refinement.perturbed(best, rng)) is best.theta:
            continue  # As always on a basis with no indicators.
        likelihood = multistart.likelihood.of(best.family)
        search = partial(multistart.local.run, likelihood, theta, best.log_singles, ROUGH)
        multistart.run(f"seeded perturbation {index + 1}", "local", search)


def _from_lead(
    multistart: Multistart, point: Point, lead: Array | float, factor: float, rival: float
) -> Maximum:
    """Search from this lead, by way of `factor` times the position at which the starts compete."""
    local, likelihood = multistart.local, multistart.likelihood
    position = likelihood.family.position(likelihood.family.start)
    if factor == 1 or np.isnan(position):
        theta = local.starts.with_lead(likelihood, point, lead)
        start = local.run_surpluses_first(likelihood, theta, point.log_singles)
        return local.run(likelihood, *start, rival=rival)
    detour = local.along(factor * position)
    theta = local.starts.with_lead(detour, point, lead)
    return carry(local, local.run(detour, theta, point.log_singles, most=25).point, position, rival)


def _conclude(multistart: Multistart) -> Branches:
    local, best = multistart.local, multistart.leader
    if local.family.continuation:
        goal = allowed(local.family, best.position) or SMOOTHING[0]
        stages = [_STAGE] if goal < _STAGE < best.position else []
        for stage in [*stages, goal] if goal != best.position else []:
            multistart.compete_in(local.along(stage))
            multistart.run(
                "the best, continued", "continuation", partial(carry, local, best, stage)
            )
            best = multistart.leader
    theta = local.starts.converted(local.family, best)
    return multistart.finish("the best, to full accuracy", theta, best.log_singles)


def _free_again(multistart: Multistart, fit: Point, neighbours: Sequence[Point]) -> Branches | None:
    """Every fixed position is a special case, so the result is never below any of them."""
    local, family = multistart.local, multistart.local.family
    best = max(neighbours, key=lambda point: point.value, default=fit)
    if best.value <= fit.value:
        return None
    start = max(allowed(family, best.position), allowed(family, SMOOTHING[0]))
    multistart.run(_name_of(best), "continuation", partial(carry, local, best, start))
    _walk(multistart)
    found = _conclude(multistart)
    if found[0].point.value >= best.value:
        return found
    # The neighbour is beyond the bounds, as NTU is.
    kept = local.likelihood.at(local.starts.converted(family, best), best.log_singles)
    first, mirror = multistart.finish(f"{_name_of(best)}, kept there", kept.theta, best.log_singles)
    return (first if first.point.value >= kept.value else replace(first, point=kept)), mirror
