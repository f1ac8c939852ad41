"""The maxima that starts have reached in one likelihood, and the choice among them."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.search.continuation import fixed_kappa
from matchfn.search.local import LocalSearch


@dataclass(frozen=True, eq=False)
class Pool:
    """What each stage of the search is given. It never changes: the stage returns a new one."""

    # With κ fixed, if the model has one, so that the starts can be compared.
    likelihood: Likelihood
    # The different maxima, the highest first.
    maxima: tuple[Point, ...] = ()
    # The value that each independent start reached.
    independent_values: tuple[float, ...] = ()
    # Why the last start to fail did so.
    failure: str = ""

    @property
    def kappa(self) -> float:
        return fixed_kappa(self.likelihood.family)

    @property
    def best(self) -> Point:
        if not self.maxima:
            raise ConvergenceError(f"every start failed: {self.failure}")
        return self.maxima[0]

    def agreeing(self, resolution: float) -> int:
        """How many independent starts have reached the best."""
        return sum(value > self.best.value - resolution for value in self.independent_values)

    def with_maximum(self, point: Point, resolution: float, independent: bool) -> "Pool":
        """Points within the `resolution` are one maximum, of which the highest is kept."""
        pool = self
        same = [each for each in self.maxima if abs(each.value - point.value) < resolution]
        if all(each.value < point.value for each in same):
            others = [each for each in self.maxima if each not in same]
            pool = replace(pool, maxima=highest_first([*others, point]))
        if independent:
            pool = replace(pool, independent_values=(*self.independent_values, point.value))
        return pool


def highest_first(points: Sequence[Point]) -> tuple[Point, ...]:
    return tuple(sorted(points, key=lambda point: -point.value))


def leading(local: LocalSearch, maxima: Sequence[Point]) -> list[Point]:
    """The first of these, and the next that are nearly as good but give other answers."""
    if not maxima:
        return []
    best, settings = maxima[0], local.settings
    kept = [best]
    for point in maxima[1:]:
        if point.value > best.value - local.margin(best) and all(
            abs(_asymmetry(other) - _asymmetry(point)) > settings.other_elasticity for other in kept
        ):
            kept.append(point)
    return kept[: settings.most_maxima]


def _asymmetry(point: Point) -> float:
    """The distance of the men's elasticity from one half, which a mirror shares."""
    return abs(point.men_elasticity - 0.5)
