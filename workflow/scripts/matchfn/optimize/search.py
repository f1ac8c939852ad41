"""The search for the highest of the likelihood's maxima.

A model with one surplus gets one start, from the data. One with α and γ gets fixed starts and their
mirrors, continuation in κ from both directions, and seeded restarts and nudges around the best.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.households import Point
from matchfn.models.cobb_douglas import TU
from matchfn.optimize.ascent import Ascent
from matchfn.optimize.climber import EASY_KAPPAS, FINE, ROUGH, SMOOTHING, kappa_of
from matchfn.optimize.contest import Branches, Contest

_FIRST_FREE_KAPPA = 3.0
# The restarts end once this many starts have reached the best, and each kind has had its turn.
_CONFIRMATIONS = 5
# Each restart in turn scales the lead by the first, and sets out from κ times the second.
_RESTARTS = ((0.1, 1.0), (0.3, 3.0), (0.1, 1.0), (2.0, 3.0))
# Below this κ, maxima crowd together.
_SHARP_KAPPA = 1.0
# New maxima part as the kinks sharpen, so the way to a smaller κ halts here to choose among them.
_HALT = 0.03


def search(
    contest: Contest, neighbours: Sequence[Point], random_starts: int, seed: int
) -> Branches:
    """The best maximum found, and its mirror if the model has one."""
    climber = contest.climber
    if not climber.two_sided:
        return _from_data(contest)
    if climber.on_kappa_line:
        kappa = climber.allowed(kappa_of(neighbours[0]) if neighbours else _FIRST_FREE_KAPPA)
        contest.arena = climber.at(float(np.clip(kappa, *EASY_KAPPAS)))
    _from_neighbours(contest, neighbours)
    # A good neighbour has made the detours in κ already.
    _fixed_starts(contest, detours=contest.best is None)
    free = climber.on_kappa_line and climber.kappa is None
    if free:
        # The best maximum at one κ need not be the best at another, so compete again.
        origin = kappa_of(contest.leader)
        _walk(contest, *EASY_KAPPAS)
        if not 0.3 < kappa_of(contest.leader) / origin < 3.3:
            _fixed_starts(contest, detours=False)
    # Fits at different κ may search at the same one, and should not repeat each other.
    rng = np.random.default_rng([seed, *f"{climber.on_kappa_line and climber.kappa}".encode()])
    _restarts(contest, random_starts, rng)
    sharp = climber.on_kappa_line and kappa_of(contest.leader) < _SHARP_KAPPA
    if sharp and contest.confirmations < _CONFIRMATIONS:
        _nudges(contest, random_starts, rng)
    if free:
        _walk(contest)
    return _conclude(contest)


def search_again(contest: Contest, fit: Point, neighbours: Sequence[Point]) -> Branches | None:
    """Start again from the fits at other κ. Returns None if none leads higher."""
    climber = contest.climber
    if not climber.on_kappa_line:
        return None
    if climber.kappa is None:
        return _free_again(contest, fit, neighbours)
    kappa = climber.kappa or SMOOTHING[0]
    contest.arena = climber.at(kappa)
    contest.best = own = fit if climber.kappa else climber.carry(fit, kappa).point
    _from_neighbours(contest, neighbours)
    found = None if contest.best is own else _conclude(contest)
    return found if found and found[0].point.value > fit.value else None


def _from_data(contest: Contest) -> Branches:
    """Free scalars are held at first, so that those which the data cannot move stay put."""
    likelihood, family = contest.arena, contest.arena.family
    theta = contest.starts.from_data(likelihood)
    if family.free:
        split = family.size - len(family.free)
        scalars = dict(zip(family.free, theta[split:], strict=True))
        held = likelihood.of(family.as_kind(family.kind, **family.fixed, **scalars))
        theta[:split] = contest.climber.climb(held, theta[:split], tolerance=FINE).point.theta
    return contest.finish("from the data", theta)


def _fixed_starts(contest: Contest, detours: bool) -> None:
    climber, starts, arena = contest.climber, contest.starts, contest.arena
    likelihood = arena.of(arena.family.as_kind(TU))
    tu = climber.climb(likelihood, starts.from_data(likelihood), tolerance=FINE).point
    even, tilt = starts.balance(tu), 2 * starts.constant
    if climber.on_kappa_line:
        tilt *= max(arena.family.fixed["kappa"], 0.5)
    options = {"α = γ": (even, 1.0), "women bind": (tilt, 1.0), "men bind": (-tilt, 1.0)}
    if climber.on_kappa_line and detours:
        options |= {"α = γ, from a larger κ": (even, 3.0), "α = γ, from a smaller κ": (even, 1 / 3)}
    seen: list[Point] = []
    for name, (lead, factor) in options.items():
        # The detours come last, and are for when the others disagree.
        if factor != 1 and contest.confirmations > 1:
            break
        point = contest.enter(name, partial(_from_lead, contest, tu, lead, factor))
        if point and all(abs(point.value - other.value) > contest.close for other in seen):
            seen += filter(None, [point, contest.enter_mirror(name, point)])


def _from_neighbours(contest: Contest, neighbours: Sequence[Point]) -> None:
    for point in neighbours:
        if contest.climber.on_kappa_line and kappa_of(point) < np.inf:
            name = f"from the fit at κ = {kappa_of(point):.3g}"
            moved = replace(point, theta=contest.starts.projected(point))
            run = partial(contest.climber.carry, moved, contest.arena.family.fixed["kappa"])
            if (reached := contest.enter(name, run)) and reached is contest.best:
                contest.enter_mirror(name, reached)


def _walk(contest: Contest, least: float = 0.0, most: float = np.inf) -> None:
    """Follow the best up and down in κ while it rises, and compete at the best κ.

    α − γ grows with κ along the ridge, which Newton's method would follow far more slowly.
    """
    climber, origin = contest.climber, contest.leader
    for factor in (10**0.5, 10**-0.5):
        point, falls = origin, 0
        while falls < (2 if contest.best is origin else 1):
            kappa = climber.allowed(np.clip(kappa_of(point) * factor, least, most))
            if kappa == kappa_of(point):
                break
            reached = contest.enter("along κ", partial(climber.carry, point, kappa), race=False)
            falls = 0 if reached is contest.best else falls + 1
            point = reached or point
    contest.arena = climber.at(kappa_of(contest.leader))


def _restarts(contest: Contest, count: int, rng: np.random.Generator) -> None:
    """Scale the best lead, shift it and shake it, then climb from the same or a larger κ."""
    climber, starts = contest.climber, contest.starts
    reach = climber.likelihood.family.reach
    for index in range(count):
        if index >= len(_RESTARTS) and contest.confirmations >= _CONFIRMATIONS:
            break
        best = contest.leader
        lead = starts.lead(best)
        spread = starts.moments(lead)[1] or 1.0
        scale, factor = _RESTARTS[index % len(_RESTARTS)]
        noise = rng.normal(size=len(lead)) / np.where(reach > 0, reach, np.inf)
        lead = scale * (lead + spread * (0.1 * noise + 0.5 * rng.normal() * starts.constant))
        name = f"seeded restart {index + 1}"
        point = contest.enter(name, partial(_from_lead, contest, best, lead, factor))
        if point and point.value > best.value + contest.close:
            contest.enter_mirror(name, point)


def _nudges(contest: Contest, count: int, rng: np.random.Generator) -> None:
    """Look among the best's close neighbours, which a restart is too coarse to tell apart."""
    climber = contest.climber
    for index in range(count):
        best = contest.leader
        theta = contest.polisher.nudged(best, rng)
        if np.array_equal(theta, best.theta):
            continue  # As always on a basis with no indicators.
        run = partial(climber.climb, climber.at(kappa_of(best)), theta, best.log_singles, ROUGH)
        contest.enter(f"seeded nudge {index + 1}", run)


def _from_lead(contest: Contest, point: Point, lead: Array, factor: float, rival: float) -> Ascent:
    """Climb from this lead, by way of `factor` times the arena's κ."""
    climber, arena = contest.climber, contest.arena
    if factor == 1 or not climber.on_kappa_line:
        theta = contest.starts.with_lead(arena, point, lead)
        return climber.climb(arena, theta, point.log_singles, rival=rival)
    kappa = arena.family.fixed["kappa"]
    detour = climber.at(factor * kappa)
    theta = contest.starts.with_lead(detour, point, lead)
    return climber.carry(
        climber.climb(detour, theta, point.log_singles, most=25).point, kappa, rival
    )


def _conclude(contest: Contest) -> Branches:
    climber, best = contest.climber, contest.leader
    theta = best.theta
    if climber.on_kappa_line:
        kappa = climber.allowed(kappa_of(best)) or SMOOTHING[0]
        halts = [_HALT] if kappa < _HALT < kappa_of(best) else []
        for stage in [*halts, kappa] if kappa != kappa_of(best) else []:
            contest.arena, contest.best = climber.at(stage), None
            contest.enter("the best, carried on", partial(climber.carry, best, stage))
            best = contest.leader
        theta = best.theta if climber.kappa is not None else np.append(best.theta, kappa)
    return contest.finish("the best, to full accuracy", theta, best.log_singles)


def _free_again(contest: Contest, fit: Point, neighbours: Sequence[Point]) -> Branches | None:
    """Every fixed κ is a special case, so the result is never below any of them."""
    climber = contest.climber
    fixed = [point for point in neighbours if kappa_of(point) < np.inf]
    best = max(fixed, key=lambda point: point.value, default=fit)
    if best.value <= fit.value:
        return None
    theta, kappa = contest.starts.projected(best), kappa_of(best)
    name = f"from the fit at κ = {kappa:.3g}"
    start = max(climber.allowed(kappa), climber.allowed(SMOOTHING[0]))
    contest.enter(name, partial(climber.carry, replace(best, theta=theta), start))
    _walk(contest)
    found = _conclude(contest)
    if found[0].point.value >= best.value:
        return found
    # The neighbour is beyond the bounds of κ, as NTU is.
    theta = np.append(theta, kappa)
    kept = replace(best, theta=theta, system=climber.likelihood.system(theta))
    first, mirror = contest.finish(f"{name}, keeping its κ", theta, best.log_singles)
    return (first if first.point.value >= kept.value else replace(first, point=kept)), mirror
