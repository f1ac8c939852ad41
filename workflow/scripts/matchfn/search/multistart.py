"""Starts that compete for the highest maximum, and the record of what each reached."""

import logging
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.search.annealing import Schedule, annealed
from matchfn.search.breakpoints import Bend
from matchfn.search.continuation import settle
from matchfn.search.crossover import exchanges
from matchfn.search.factors import Factor, factors
from matchfn.search.local import FINE, NARROW, ROUGH, LocalSearch, Maximum
from matchfn.search.mirror import Branches, in_order, mirror

_log = logging.getLogger(__name__)

# In units of the noise: how far below the best a maximum still matters.
NEARLY_AS_GOOD = 15.0
# A start that is left behind by so many times more does not earn its mirror a search.
_HOPELESS = 20
# Two maxima give different answers if their men's elasticities differ by more.
OTHER_ELASTICITY = 0.03
# A maximum that is lower by so many times the noise has nothing to give to a crossover.
_KIN = 30.0
# The annealing that follows a start.
_QUENCH = Schedule(heat=0.3, length=0.1)


@dataclass(frozen=True)
class Start:
    """What one start of the search reached.

    Parameters
    ----------
    name : str
        Where it set out from.
    kappa : float
        The value of the model's continuation parameter at which it competed, which may not be the
        fit's. NaN for a model with none.
    loglik : float
        The log-likelihood that it reached, or NaN if it failed.
    steps : int
        Its Newton steps.
    converged : bool
        Whether it ended at a maximum.
    message : str
        Why it ended.
    role : str
        "independent" if it owes nothing to the other starts, so that its agreement with them is
        evidence; "local" if it set out from around their best; "continuation" if it followed a
        maximum from another κ; "final" for the best, to full accuracy.
    """

    name: str
    kappa: float
    loglik: float
    steps: int
    converged: bool
    message: str
    role: str = ""


class Multistart:
    def __init__(self, local: LocalSearch, rng: np.random.Generator) -> None:
        self.local, self.starts, self.close, self.rng = local, local.starts, local.close, rng
        self.record: list[Start] = []
        self._bends: dict[str, Bend] = {}
        self.compete_in(local.likelihood)

    def compete_in(self, likelihood: Likelihood, *known: Point) -> None:
        self.likelihood = likelihood
        # The different maxima that the starts have reached here, the highest first.
        self.maxima = list(known)
        self._independent: list[float] = []

    @property
    def best(self) -> Point:
        if not self.maxima:
            raise ConvergenceError(f"every start failed: {self.record[-1].message}")
        return self.maxima[0]

    @property
    def agreeing(self) -> int:
        """How many independent starts have reached the best."""
        return sum(value > self.best.value - self.close for value in self._independent)

    @cached_property
    def factors(self) -> list[Factor]:
        return factors(self.starts, self.local.family)

    def run(self, name: str, role: str, search: Callable[[float], Maximum]) -> Point | None:
        """Run a start, which is told the value to reach. Returns None if it fails."""
        rival = -np.inf
        if self.maxima:
            if self.best.value > -FINE * self.likelihood.total:
                return None  # The fit is exact.
            rival = self.best.value - NEARLY_AS_GOOD * noise(self.likelihood, self.best)
        try:
            point = self.recorded(name, role, lambda: self._refined(search(rival), rival)).point
        except ConvergenceError:
            return None
        same = [each for each in self.maxima if abs(each.value - point.value) < self.close]
        if all(each.value < point.value for each in same):
            others = [each for each in self.maxima if each not in same]
            self.maxima = sorted([*others, point], key=lambda each: -each.value)
        self._independent += [point.value] if role == "independent" else []
        return point

    def run_with_mirror(self, name: str, role: str, search: Callable[[float], Maximum]) -> None:
        """Then from its mirror, if that is a new maximum and the mirror differs."""
        known = self.maxima
        point = self.run(name, role, search)
        if point is None:
            return
        near = NEARLY_AS_GOOD * noise(self.likelihood, self.best)
        if not self.record[-1].converged and point.value < self.best.value - _HOPELESS * near:
            return
        if any(abs(point.value - each.value) < near and alike(point, each) for each in known):
            return
        theta = self.starts.mirror(point)
        if not abs(self.likelihood.at(theta, point.log_singles).value - point.value) < self.close:
            search = partial(self.local.run, self.likelihood, theta, point.log_singles, ROUGH)
            self.run(f"mirror of {name}", role, search)

    def anneal(self, point: Point, schedule: Schedule, rival: float) -> Maximum:
        """Anneal the point's breakpoints, and search from there."""
        likelihood, theta = self.likelihood.of(point.family), point.theta
        if self.factors:
            bend, scale = self.bend(point), noise(likelihood, point)
            theta = annealed(
                point, likelihood.counts, self.factors, bend, schedule, scale, self.rng
            )
        return self.local.run(likelihood, theta, point.log_singles, rival=rival)

    def cross(self, name: str, point: Point, other: Point) -> None:
        """Let the higher of two maxima take what it gains by from the lower."""
        lower, higher = sorted((point, other), key=lambda each: each.value)
        likelihood, local, scale = self.likelihood, self.local, noise(self.likelihood, higher)
        if not self.factors or higher.value - lower.value > _KIN * scale:
            return
        shifts = exchanges(self.starts, self.factors, self.bend(higher), scale, higher, lower)

        def search(_: float) -> Maximum:
            found = Maximum(higher, 0, True, "converged")
            for shift in shifts:
                here = found.point
                theta = self.starts.with_gap(likelihood, here, here.utility_gap + shift)
                with suppress(ConvergenceError):
                    tried = local.run(likelihood, theta, here.log_singles, NARROW, here.value, 30)
                    found = tried if tried.point.value > here.value + self.close / 50 else found
            return found

        if shifts:
            self.run(f"crossover with {name}", "local", search)

    def bend(self, point: Point) -> Bend:
        if (key := str(point.kappa)) not in self._bends or key == "nan":
            self._bends[key] = Bend(point)
        return self._bends[key]

    def settled(self, name: str, theta: Array, guess: Array | None = None) -> Maximum:
        """The family's own maximum that is nearest to θ, to full accuracy."""
        return self.recorded(name, "final", partial(settle, self.local, theta, guess))

    def with_mirror(self, first: Maximum) -> Branches:
        """Both branches, if there are two; the higher comes first."""
        local, name = self.local, "its mirror, to full accuracy"
        if not local.family.two_sided:
            return first, None
        try:
            second = self.recorded(name, "final", partial(mirror, local, first))
        except ConvergenceError:
            return first, None
        return in_order(first, second, local.likelihood.total)

    def finish(self, name: str, theta: Array, guess: Array | None = None) -> Branches:
        return self.with_mirror(self.settled(name, theta, guess))

    def recorded(self, name: str, role: str, search: Callable[[], Maximum]) -> Maximum:
        local, before = self.local, self.local.steps
        try:
            found = search()
        except ConvergenceError as error:
            steps = local.steps - before
            self.record.append(Start(name, np.nan, np.nan, steps, False, str(error), role))
            raise
        loglik, steps = local.likelihood.saturated + found.point.value, local.steps - before
        position = found.point.kappa
        self.record.append(
            Start(name, position, loglik, steps, found.converged, found.message, role)
        )
        if along := local.family.continuation:
            name += f" (at {along.symbol} = {position:.3g})"
        _log.info("%s: log-likelihood %.2f in %d steps, %s", name, loglik, steps, found.message)
        return found

    def _refined(self, found: Maximum, rival: float) -> Maximum:
        """A new maximum that may matter gets a short annealing, for stray breakpoints."""
        value = found.point.value
        known = any(abs(value - each.value) < self.close for each in self.maxima)
        if known or not self.factors or not (found.converged or value > rival):
            return found
        try:
            again = self.anneal(found.point, _QUENCH, value)
        except ConvergenceError:
            return found
        return again if again.point.value > value else found


def alike(first: Point, second: Point) -> bool:
    """Whether two maxima give much the same answers."""
    return abs(first.men_elasticity - second.men_elasticity) <= OTHER_ELASTICITY


def noise(likelihood: Likelihood, point: Point) -> float:
    """The deviance for each degree of freedom: the scale of the gaps that chance alone makes."""
    cells = np.count_nonzero(likelihood.peopled)
    return max(-2 * point.value, FINE * likelihood.total) / max(cells - len(point.theta), cells / 4)
