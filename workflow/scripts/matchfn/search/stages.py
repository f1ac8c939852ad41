"""The search for the highest of the likelihood's maxima.

A model with one surplus gets one start, from the data. One with two sides gets independent starts
and their mirrors, then restarts around the best. With a continuation, these compete at a position
where local searches are easy, and the best maxima are followed from there.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from matchfn.likelihood.point import Point
from matchfn.models.family import Family
from matchfn.search.continuation import NEAR, SMOOTHING, allowed, carry, is_free
from matchfn.search.finishing import conclude, leading, walk
from matchfn.search.independent import independent_starts
from matchfn.search.local import FINE
from matchfn.search.mirror import Branches
from matchfn.search.multistart import Multistart, Start
from matchfn.search.restarts import AGREEMENT, restart

_FIRST_FREE_POSITION = 3.0


@dataclass(frozen=True)
class Neighbour:
    """A fit at another position: its maxima, the best first, and if on this basis its starts."""

    maxima: Sequence[Point]
    starts: Sequence[Start]

    @property
    def restarted(self) -> bool:
        independent = sum(start.role == "independent" for start in self.starts)
        return independent > AGREEMENT or any(start.role == "local" for start in self.starts)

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
    # With several markets fewer starts reach the best, and the singles answer an annealing's moves.
    random_starts *= min(len(local.likelihood.markets), 2)
    beyond: list[Point] = []
    if along := family.continuation:
        best = max(neighbours, key=lambda each: each.maxima[0].value, default=None)
        position = allowed(family, best.maxima[0].kappa if best else _FIRST_FREE_POSITION)
        position = float(np.clip(position, *along.easy))
        if found := _taken_over(multistart, neighbours, position, random_starts):
            return found
        multistart.compete_in(local.along(position))
        # On the way down a long ridge and up again a maximum may be lost, so it also stays put.
        points = [each.maxima[0] for each in neighbours]
        beyond = [p for p in points if along.easy[1] < p.kappa == allowed(family, p.kappa)]
        _from_neighbours(multistart, points)
    independent_starts(multistart, random_starts)
    if along and is_free(family):
        # The best maximum at one position need not be the best at another, so compete again.
        walked = walk(multistart, multistart.best, *along.easy)
        if abs(np.log(walked.kappa / position)) > np.log(NEAR):
            multistart.compete_in(local.along(walked.kappa), walked)
            independent_starts(multistart, random_starts)
    restart(multistart, random_starts)
    best_few = leading(multistart.likelihood, multistart.maxima)
    return conclude(multistart, best_few + beyond, random_starts)


def _taken_over(
    multistart: Multistart, neighbours: Sequence[Neighbour], position: float, random_starts: int
) -> list[Branches]:
    """Where a neighbour's starts have competed at this very position, go on from its maxima."""
    family, before = multistart.local.family, len(multistart.record)
    able = [each for each in neighbours if each.searched_near(position, 1 + 1e-9)]
    # One that has made no restarts cannot stand for a search that is to make them.
    able = [each for each in able if each.restarted or not random_starts]
    if not able:
        return []
    source = max(able, key=lambda each: each.maxima[0].value)
    multistart.record += [start for start in source.starts if start.role != "final"]
    found = conclude(multistart, source.maxima, random_starts)
    assert family.continuation is not None
    reached = np.clip(found[0][0].point.kappa, *family.continuation.easy)
    if any(each.searched_near(reached, NEAR) for each in neighbours):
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
    position = fit.kappa or SMOOTHING[0]
    own = [p if p.kappa else carry(local, p, position).point for p in (fit, *known)]
    multistart.compete_in(local.along(position), *own)
    _from_neighbours(multistart, neighbours)
    new = [
        point
        for point in leading(multistart.likelihood, multistart.maxima)
        if all(abs(point.value - other.value) > multistart.close / 10 for other in own)
    ]
    return conclude(multistart, new)


def _from_neighbours(multistart: Multistart, neighbours: Sequence[Point]) -> None:
    family = multistart.likelihood.family
    for point in neighbours:
        search = partial(carry, multistart.local, point, family.position(family.start))
        multistart.run(_name_of(point), "continuation", search)


def _name_of(neighbour: Point) -> str:
    return f"from the fit at {_symbol(neighbour.family)} = {neighbour.kappa:.3g}"


def _symbol(family: Family) -> str:
    return family.continuation.symbol if family.continuation else ""


def _free_again(multistart: Multistart, fit: Point, neighbours: Sequence[Point]) -> list[Branches]:
    """Every fixed position is a special case, so the result is never below any of them."""
    local = multistart.local
    best = max(neighbours, key=lambda point: point.value)
    if best.value <= fit.value:
        return []
    found = conclude(multistart, [best])
    if found[0][0].point.value >= best.value:
        return found
    # The neighbour is beyond the bounds, as NTU is.
    kept = local.likelihood.at(local.starts.converted(local.family, best), best.log_singles)
    first, mirror = multistart.finish(f"{_name_of(best)}, kept there", kept.theta, best.log_singles)
    return [(first if first.point.value >= kept.value else replace(first, point=kept), mirror)]
