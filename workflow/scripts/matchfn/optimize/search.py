"""The search for the highest of the likelihood's maxima.

A model with one surplus gets one start, from the data. One with two sides gets independent starts
and their mirrors, then restarts around the best. With a continuation, these compete at a position
where local searches are easy, and the best maxima are followed from there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from itertools import islice

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.models.cobb_douglas import TU
from matchfn.models.family import Family
from matchfn.optimize import leads
from matchfn.optimize.continuation import SMOOTHING, allowed, carry, is_free
from matchfn.optimize.local import FINE, Maximum
from matchfn.optimize.mirror import Branches
from matchfn.optimize.multistart import NEARLY_AS_GOOD, OTHER_ELASTICITY, Multistart, Start, noise
from matchfn.optimize.restarts import AGREEMENT, SHARP, anneal, restart, try_other_peaks

_FIRST_FREE_POSITION = 3.0
# Starts that have competed within this factor of a position need not compete again there.
_NEAR = 3.3
# One in so many `random_starts` is independent, since the restarts need the rest of the time.
_SEEDED_SHARE = 4
# New maxima part as the kinks sharpen, so the way down has a stage here to choose among them.
_STAGE = 0.03
_MIRROR_PATIENCE = 3
_MOST_MAXIMA = 3


@dataclass(frozen=True)
class Neighbour:
    """A fit at another position: its maxima, the best first, and if on this basis its starts."""

    maxima: Sequence[Point]
    starts: Sequence[Start]

    def searched_near(self, position: float, within: float) -> bool:
        positions = [start.kappa for start in self.starts if start.role == "independent"]
        return any(abs(np.log(each / position)) <= np.log(within) for each in positions if each)


def search(
    multistart: Multistart, neighbours: Sequence[Neighbour], random_starts: int
) -> list[Branches]:
    """The best maxima found, each with its mirror if the model has one."""
    local, family = multistart.local, multistart.local.family
    if not family.two_sided:
        likelihood = multistart.likelihood
        start = local.run_surpluses_first(
            likelihood, local.starts.from_data(likelihood), None, FINE
        )
        return [multistart.finish("from the data", *start)]
    beyond: list[Point] = []
    if along := family.continuation:
        best = max(neighbours, key=lambda each: each.maxima[0].value, default=None)
        position = allowed(family, best.maxima[0].position if best else _FIRST_FREE_POSITION)
        position = float(np.clip(position, *along.easy))
        if found := _taken_over(multistart, neighbours, position):
            return found
        multistart.compete_in(local.along(position))
        # On the way down a long ridge and up again a maximum may be lost, so it also stays put.
        points = [each.maxima[0] for each in neighbours]
        beyond = [p for p in points if along.easy[1] < p.position == allowed(family, p.position)]
        _from_neighbours(multistart, points)
    _independent_starts(multistart, random_starts)
    if along and is_free(family):
        # The best maximum at one position need not be the best at another, so compete again.
        walked = _walk(multistart, multistart.best, *along.easy)
        if abs(np.log(walked.position / position)) > np.log(_NEAR):
            multistart.compete_in(local.along(walked.position), walked)
            _independent_starts(multistart, random_starts)
    restart(multistart, random_starts)
    return _conclude(multistart, leading(multistart.likelihood, multistart.maxima) + beyond)


def _taken_over(
    multistart: Multistart, neighbours: Sequence[Neighbour], position: float
) -> list[Branches]:
    """Where a neighbour's starts have competed at this very position, go on from its maxima."""
    family, before = multistart.local.family, len(multistart.record)
    able = [each for each in neighbours if each.searched_near(position, 1 + 1e-9)]
    if not able:
        return []
    source = max(able, key=lambda each: each.maxima[0].value)
    multistart.record += [start for start in source.starts if start.role != "final"]
    found = _conclude(multistart, source.maxima)
    assert family.continuation is not None
    reached = np.clip(found[0][0].point.position, *family.continuation.easy)
    if any(each.searched_near(reached, _NEAR) for each in neighbours):
        return found
    del multistart.record[before:]
    return []


def search_again(
    multistart: Multistart, fit: Point, known: Sequence[Point], neighbours: Sequence[Point]
) -> list[Branches]:
    """Maxima from the fits at other positions that beat the fit, or add to those `known`."""
    local, family = multistart.local, multistart.local.family
    if not (family.two_sided and neighbours):
        return []
    if is_free(family):
        return _free_again(multistart, fit, neighbours)
    position = fit.position or SMOOTHING[0]
    own = [p if p.position else carry(local, p, position).point for p in (fit, *known)]
    multistart.compete_in(local.along(position), *own)
    _from_neighbours(multistart, neighbours)
    new = [
        point
        for point in leading(multistart.likelihood, multistart.maxima)
        if all(abs(point.value - other.value) > multistart.close / 10 for other in own)
    ]
    return _conclude(multistart, new)


def leading(likelihood: Likelihood, maxima: Sequence[Point]) -> list[Point]:
    """The first of these, and the next that are nearly as good but differ, mirrors aside."""
    least = maxima[0].value - NEARLY_AS_GOOD * noise(likelihood, maxima[0])
    kept = [maxima[0]]
    for point in (point for point in maxima[1:] if point.value > least):
        tilts = np.abs([each.men_elasticity - 0.5 for each in (point, *kept)])
        kept += [point] if np.abs(tilts[1:] - tilts[0]).min() > OTHER_ELASTICITY else []
    return kept[:_MOST_MAXIMA]


def _independent_starts(multistart: Multistart, random_starts: int) -> None:
    local, likelihood, starts = multistart.local, multistart.likelihood, multistart.starts
    simple = local.likelihood.of(likelihood.family.as_kind(TU))
    tu = local.run(simple, starts.from_data(simple), tolerance=FINE).point
    position = likelihood.family.position(likelihood.family.start)

    def run(name: str, first: Likelihood, lead: Array | float) -> None:
        search = partial(_from, multistart, first, starts.with_lead(first, tu, lead), tu)
        multistart.run_with_mirror(name, "independent", search)

    count = random_starts // _SEEDED_SHARE
    width = 1.0 if np.isnan(position) else max(position, 0.5)
    run("α = γ", likelihood, tu.balance)
    run("women bind", likelihood, 2 * width)
    run("men bind", likelihood, -2 * width)
    if count and not position <= SHARP:
        for name, lead in leads.one_sided(starts, likelihood):
            run(name, likelihood, width * lead)
    # Where the bend is sharp, a lead cannot find its shape, so these set out from a softer one.
    soft, width = (local.along(SHARP), SHARP) if position < SHARP else (likelihood, width)
    # At the edge, neither the one-sided leads nor the restarts help, so these get their time.
    seeded = leads.seeded(starts, likelihood, multistart.factors, multistart.rng)
    for index, lead in enumerate(islice(seeded, 2 * count if position == SHARP else count)):
        if multistart.agreeing > AGREEMENT:
            break
        run(f"seeded start {index + 1}", soft, width * lead)


def _from(
    multistart: Multistart, likelihood: Likelihood, theta: Array, near: Point, rival: float
) -> Maximum:
    """Search from θ in this likelihood, and on to the one in which the starts compete."""
    local, family = multistart.local, multistart.likelihood.family
    start = local.run_surpluses_first(likelihood, theta, near.log_singles)
    if likelihood is multistart.likelihood:
        return local.run(likelihood, *start, rival=rival)
    point, goal = local.run(likelihood, *start, most=30).point, family.position(family.start)
    if goal < point.position / _NEAR:
        point = carry(local, point, np.sqrt(goal * point.position), rival).point
    return carry(local, point, goal, rival)


def _from_neighbours(multistart: Multistart, neighbours: Sequence[Point]) -> None:
    family = multistart.likelihood.family
    for point in neighbours:
        search = partial(carry, multistart.local, point, family.position(family.start))
        multistart.run(_name_of(point), "continuation", search)


def _name_of(neighbour: Point) -> str:
    return f"from the fit at {_symbol(neighbour.family)} = {neighbour.position:.3g}"


def _symbol(family: Family) -> str:
    return family.continuation.symbol if family.continuation else ""


def _walk(multistart: Multistart, origin: Point, least: float = 0.0, most: float = np.inf) -> Point:
    """Follow a maximum up and down while it rises, and return the best on the way.

    α − γ grows with κ along the ridge, which Newton's method would follow far more slowly.
    """
    local, best, along = multistart.local, origin, multistart.local.family.continuation
    assert along is not None
    for factor in (10**0.5, 10**-0.5):
        point, falls = origin, 0 if best is origin else 2
        while falls < (2 if best is origin and origin.position <= along.easy[1] else 1):
            position = allowed(local.family, np.clip(point.position * factor, least, most))
            if (position - point.position) * (factor - 1) <= 0:
                break
            try:
                search = partial(carry, local, point, position)
                point = multistart.recorded(f"along {along.symbol}", "continuation", search).point
            except ConvergenceError:
                break
            rises = point.value > best.value + multistart.close / 10
            best, falls = (point, 0) if rises else (best, falls + 1)
    return best


def _conclude(multistart: Multistart, maxima: Sequence[Point]) -> list[Branches]:
    """Follow each maximum to the family's own position, and finish those that still lead."""
    local, arrived = multistart.local, []
    settled: dict[Point, Maximum] = {}
    for point in maxima:
        try:
            arrived.append(_arrived(multistart, point))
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
    if point.value < found.point.value + multistart.close or point.position == 0:
        return first, second
    multistart.compete_in(multistart.local.likelihood, point)
    anneal(multistart, _MIRROR_PATIENCE)
    if (best := multistart.best).value > point.value + multistart.close / 10:
        first = multistart.settled("that mirror, to full accuracy", best.theta, best.log_singles)
    return first, second


def _arrived(multistart: Multistart, point: Point) -> Point:
    local, family = multistart.local, multistart.local.family
    if (along := family.continuation) is None:
        return point

    def continued(point: Point, position: float) -> Point:
        multistart.compete_in(local.along(position))
        multistart.run("continued", "continuation", partial(carry, local, point, position))
        if position < along.easy[0]:
            try_other_peaks(multistart)
        return multistart.best

    goal = allowed(family, point.position or SMOOTHING[0]) or SMOOTHING[0]
    if goal < _STAGE < point.position:
        point = continued(point, _STAGE)
    if goal != point.position or point.family.basis is not family.basis:
        point = continued(point, goal)
    if not is_free(family):
        return point
    walked = _walk(multistart, point)
    if walked.position / _NEAR > point.position > along.easy[1]:
        # The long ridges fork, and one long stage may take another fork than several short ones.
        return max(walked, continued(point, walked.position), key=lambda each: each.value)
    return walked


def _free_again(multistart: Multistart, fit: Point, neighbours: Sequence[Point]) -> list[Branches]:
    """Every fixed position is a special case, so the result is never below any of them."""
    local = multistart.local
    best = max(neighbours, key=lambda point: point.value)
    if best.value <= fit.value:
        return []
    found = _conclude(multistart, [best])
    if found[0][0].point.value >= best.value:
        return found
    # The neighbour is beyond the bounds, as NTU is.
    kept = local.likelihood.at(local.starts.converted(local.family, best), best.log_singles)
    first, mirror = multistart.finish(f"{_name_of(best)}, kept there", kept.theta, best.log_singles)
    return [(first if first.point.value >= kept.value else replace(first, point=kept), mirror)]
