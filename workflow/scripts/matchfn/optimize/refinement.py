"""What follows a local search: moves of the breakpoints, each with a search of its own."""

from collections import defaultdict
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.point import Point
from matchfn.optimize.breakpoints import Factor, Scan, factors
from matchfn.optimize.local import LocalSearch, Maximum

_ROUNDS = 4
# A perturbation moves this share of the breakpoints, each at a loss of up to this many times the
# gap between two searches at one maximum.
_PERTURBED_SHARE, _PERTURBATION_COST = 0.3, 20


class Refinement:
    def __init__(self, local: LocalSearch) -> None:
        self.local, self.close = local, local.close
        # For each indicator and position, the heights of the peaks that led nowhere.
        self._failures: dict[tuple[Any, ...], list[float]] = defaultdict(list)

    def refined(self, found: Maximum, rival: float) -> Maximum:
        found = self._at_best_places(found, rival)
        # A tie is the rival's own maximum, whose other peaks have been tried.
        if found.converged and abs(found.point.value - rival) > self.close:
            found = self._at_other_peaks(found, rival)
        return found

    def perturbed(self, point: Point, rng: np.random.Generator) -> Array:
        """θ with some breakpoints moved as far as they go at little cost."""

        def farthest(scan: Scan) -> tuple[Any, Any]:
            rows = np.flatnonzero(rng.random(len(scan.gains)) < _PERTURBED_SHARE)
            cheap = scan.gains[rows] > -_PERTURBATION_COST * self.close
            return rows, np.where(cheap, np.abs(scan.shifts[rows]), -1).argmax(axis=1)

        return self._swept(point, farthest)

    def _at_best_places(self, found: Maximum, rival: float) -> Maximum:
        """Move every breakpoint at once to the place that its scan finds best."""

        def best(scan: Scan) -> tuple[Any, Any]:
            rows = np.flatnonzero(scan.gains.max(axis=1) > self.close / 4)
            return rows, scan.gains[rows].argmax(axis=1)

        for _ in range(_ROUNDS):
            point = found.point
            if not (found.converged or point.value > rival):
                break
            theta = self._swept(point, best)
            again = None if theta is point.theta else self._search(point, theta, rival)
            if again is None or again.point.value <= point.value:
                break
            found = again
        return found

    def _at_other_peaks(self, found: Maximum, rival: float) -> Maximum:
        """Search from each scan's lower peaks too: one may be higher once all else has adjusted."""
        for _ in range(_ROUNDS):
            origin = found.point.value
            for factor in self._factors:
                first = 0
                while better := self._first_better(found.point, factor, first, rival):
                    found, first = better
            if found.point.value < origin + self.close:
                break
        return found

    def _first_better(
        self, point: Point, factor: Factor, first: int, rival: float
    ) -> tuple[Maximum, int] | None:
        """A higher maximum from the indicators that come from the `first` on, and the next one."""
        scan = Scan(point, factor, self.local.likelihood.counts)
        for row, place in scan.other_peaks(self.close / 50):
            level, height = scan.levels[row], scan.gains[row, place]
            failures = self._failures[factor, level, str(point.position)]
            # Starts meet the same peaks, known by their height. Only a leader tries again.
            known = np.isclose(failures, height, rtol=0.05).any()
            if level < first or (known and point.value < rival + self.close):
                continue
            again = self._search(point, point.theta + scan.move([row], [place]), point.value)
            if again and again.point.value > point.value + self.close / 10:
                return again, level + 1
            failures.append(height)
        return None

    def _swept(self, point: Point, choose: Callable[[Scan], tuple[Any, Any]]) -> Array:
        """θ after each factor in turn has made the chosen moves, with the singles held."""
        likelihood = self.local.likelihood.of(point.family)
        for factor in self._factors:
            scan = Scan(point, factor, likelihood.counts)
            if (move := scan.move(*choose(scan))).any() and np.isfinite(move).all():
                point = likelihood.at(point.theta + move, point.log_singles)
        return point.theta

    def _search(self, near: Point, theta: Array, rival: float) -> Maximum | None:
        likelihood = self.local.likelihood.of(near.family)
        try:
            return self.local.run(likelihood, theta, near.log_singles, rival=rival)
        except ConvergenceError:
            return None

    @cached_property
    def _factors(self) -> list[Factor]:
        family = self.local.family
        return factors(self.local.starts, family) if family.two_sided else []
