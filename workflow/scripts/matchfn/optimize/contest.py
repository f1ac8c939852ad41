"""Starts that compete for the highest maximum, and the record of what each reached."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Point
from matchfn.optimize.ascent import Ascent
from matchfn.optimize.climber import FINE, ROUGH, Climber, kappa_of
from matchfn.optimize.metric import men_elasticity
from matchfn.optimize.polish import Polisher

_log = logging.getLogger(__name__)

# Two log-likelihoods are equal within this share of the number of households.
TIE = 1e-10

# A maximum, and the one on the other branch if the model has two.
Branches = tuple[Ascent, Ascent | None]


@dataclass(frozen=True)
class Start:
    """What one start of the search reached. Starts may compete at another κ than the fit's."""

    name: str
    kappa: float
    loglik: float
    steps: int
    converged: bool
    message: str


def in_order(first: Ascent, second: Ascent, households: float) -> Branches:
    gap = second.point.value - first.point.value
    if abs(gap) < TIE * households:
        # The data cannot choose, so a convention does, and the result is reproducible.
        gap = men_elasticity(second.point) - men_elasticity(first.point)
    return (second, first) if gap > 0 else (first, second)


class Contest:
    def __init__(self, climber: Climber) -> None:
        self.climber, self.starts = climber, climber.starts
        self.record: list[Start] = []
        # Rough climbs that end this close have found the same maximum.
        self.close = 2 * ROUGH * climber.likelihood.total
        self.polisher = Polisher(climber, self.close)
        # The likelihood in which starts now compete, and the best of them.
        self.arena = climber.likelihood
        self.best: Point | None = None
        self._values: list[float] = []

    @property
    def leader(self) -> Point:
        if self.best is None:
            raise ConvergenceError(f"every start failed: {self.record[-1].message}")
        return self.best

    @property
    def confirmations(self) -> int:
        """How many starts have reached the best."""
        return sum(value > self.leader.value - self.close for value in self._values)

    def enter(self, name: str, run: Callable[[float], Ascent], race: bool = True) -> Point | None:
        """Run a start, which is told the value to beat. Returns None if it fails."""
        rival = self.best.value if race and self.best is not None else -np.inf
        if rival > -FINE * self.arena.total:
            return None  # The fit is exact.
        try:
            point = self.recorded(name, lambda: self.polisher.polished(run(rival), rival)).point
        except ConvergenceError:
            return None
        if self.best is None or point.value > self.best.value + self.close / 10:
            self.best = point
        if race:
            self._values.append(point.value)
        return point

    def enter_mirror(self, name: str, point: Point) -> Point | None:
        """Start from the point's mirror, unless that is exactly as good."""
        theta = self.starts.mirror(point)
        if abs(self.arena.at(theta, point.log_singles).value - point.value) < self.close / 10:
            return None
        run = partial(self.climber.climb, self.arena, theta, point.log_singles, ROUGH)
        return self.enter(f"mirror of {name}", run)

    def finish(self, name: str, theta: Array, guess: Array | None = None) -> Branches:
        """Climb to full accuracy, on both branches if there are two; the higher comes first."""
        climber = self.climber
        first = self.recorded(name, partial(climber.settle, theta, guess))
        if not climber.two_sided:
            return first, None
        try:
            second = self.recorded("its mirror, to full accuracy", partial(climber.mirror, first))
        except ConvergenceError:
            return first, None
        return in_order(first, second, climber.likelihood.total)

    def recorded(self, name: str, run: Callable[[], Ascent]) -> Ascent:
        before = self.climber.steps
        try:
            ascent = run()
        except ConvergenceError as error:
            steps = self.climber.steps - before
            self.record.append(Start(name, np.nan, np.nan, steps, False, str(error)))
            raise
        loglik, steps = self.arena.saturated + ascent.point.value, self.climber.steps - before
        kappa = float(kappa_of(ascent.point)) if self.climber.on_kappa_line else np.nan
        self.record.append(Start(name, kappa, loglik, steps, ascent.converged, ascent.message))
        if self.climber.on_kappa_line and kappa != self.climber.kappa:
            name += f" (at κ = {kappa:.3g})"
        _log.info("%s: log-likelihood %.2f in %d steps, %s", name, loglik, steps, ascent.message)
        return ascent
