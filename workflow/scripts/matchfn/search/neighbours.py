"""What a search takes from its neighbours: the fits of the same data at other κ."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from matchfn.likelihood.point import Point
from matchfn.search.continuation import (
    allowed_kappa,
    continuation_of,
    follow,
    has_free_kappa,
    smooth_kappa,
)
from matchfn.search.finishing import finish, finish_from, follow_to_own_kappa
from matchfn.search.local import LocalSearch
from matchfn.search.mirror import Branches
from matchfn.search.multistart import Multistart, Start
from matchfn.search.pool import Pool, leading


@dataclass(frozen=True)
class Neighbour:
    """A fit at another κ: its maxima, the best first, and if it is on this basis its starts."""

    maxima: Sequence[Point]
    starts: Sequence[Start]

    @property
    def best(self) -> Point:
        return self.maxima[0]

    @property
    def searched_in_full(self) -> bool:
        """Whether it made restarts, or more independent starts than the three fixed ones."""
        roles = [start.role for start in self.starts]
        return "local" in roles or roles.count("independent") > 3

    def searched_near(self, kappa: float, factor: float) -> bool:
        """Whether it made an independent start within this factor of κ."""
        kappas = [start.kappa for start in self.starts if start.role == "independent"]
        return any(abs(np.log(each / kappa)) <= np.log(factor) for each in kappas if each)


def take_over(
    multistart: Multistart, neighbours: Sequence[Neighbour], kappa: float, random_starts: int
) -> list[Branches]:
    """If a neighbour has made the very search that is due at this κ, finish its maxima instead."""
    able = [
        each
        for each in neighbours
        if each.searched_near(kappa, 1 + 1e-9) and (each.searched_in_full or not random_starts)
    ]
    if not able:
        return []
    source = max(able, key=lambda each: each.best.value)
    before = multistart.record
    multistart.record = before + [start for start in source.starts if start.role != "final"]
    found = finish(multistart, follow_to_own_kappa(multistart, source.maxima, random_starts))
    best, _ = found[0]
    reached = np.clip(best.point.kappa, *continuation_of(multistart.local.family).easy)
    if any(each.searched_near(reached, multistart.settings.near_factor) for each in neighbours):
        return found
    # A free κ has gone where nobody searched, so the neighbour's starts do not speak for this fit.
    multistart.record = before
    return []


def starts_from_neighbours(multistart: Multistart, pool: Pool, points: Sequence[Point]) -> Pool:
    """Follow each neighbour's best maximum to the pool's κ."""
    for point in points:
        attempt = partial(follow, multistart.local, point, pool.kappa)
        pool, _ = multistart.run(pool, _name_of(point), "continuation", attempt)
    return pool


def on_long_ridges(local: LocalSearch, points: Sequence[Point]) -> list[Point]:
    """Those above the easy range, at a κ that the family allows.

    On the way down such a ridge and up again a maximum may be lost, so these also stay put.
    """
    return [
        point
        for point in points
        if point.kappa > continuation_of(local.family).easy[1]
        and point.kappa == allowed_kappa(local, point.kappa)
    ]


def search_again(
    multistart: Multistart, fit: Point, known: Sequence[Point], neighbours: Sequence[Point]
) -> list[Branches]:
    """Maxima from the fits at other κ that beat a finished fit, or add to those `known`."""
    local = multistart.local
    if not (local.family.two_sided and neighbours):
        return []
    if has_free_kappa(local.family):
        return _from_best_neighbour(multistart, fit, neighbours)
    kappa = smooth_kappa(local, fit.kappa)
    own = tuple(
        follow(local, point, kappa).point if point.kappa == 0 else point for point in (fit, *known)
    )
    pool = starts_from_neighbours(multistart, Pool(local.at_kappa(kappa), own), neighbours)
    new = [
        point
        for point in leading(local, pool.maxima)
        if all(abs(point.value - other.value) > local.progress for other in own)
    ]
    return finish(multistart, follow_to_own_kappa(multistart, new))


def _from_best_neighbour(
    multistart: Multistart, fit: Point, neighbours: Sequence[Point]
) -> list[Branches]:
    """Every fixed κ is a special case of a free one, so the result is never below any of them."""
    local = multistart.local
    best = max(neighbours, key=lambda point: point.value)
    if best.value <= fit.value:
        return []
    found = finish(multistart, follow_to_own_kappa(multistart, [best]))
    if found[0][0].point.value >= best.value:
        return found
    # The neighbour is beyond the bounds, as NTU is.
    kept = local.likelihood.at(local.starts.converted(local.family, best), best.log_singles)
    name = f"{_name_of(best)}, kept there"
    higher, lower = finish_from(multistart, name, kept.theta, best.log_singles)
    if higher.point.value >= kept.value:
        return [(higher, lower)]
    return [(replace(higher, point=kept), lower)]


def _name_of(neighbour: Point) -> str:
    return f"from the fit at {continuation_of(neighbour.family).symbol} = {neighbour.kappa:.3g}"
