"""Starts that compete for the highest maximum, and the record of what each reached."""

import logging
from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.optimize.continuation import settle
from matchfn.optimize.local import FINE, ROUGH, LocalSearch, Maximum
from matchfn.optimize.mirror import Branches, in_order, mirror
from matchfn.optimize.refinement import Refinement

_log = logging.getLogger(__name__)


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
    def __init__(self, local: LocalSearch) -> None:
        self.local, self.starts, self.close = local, local.starts, local.close
        self.refinement = Refinement(local)
        self.record: list[Start] = []
        self.compete_in(local.likelihood)

    def compete_in(self, likelihood: Likelihood, best: Point | None = None) -> None:
        self.likelihood, self.best = likelihood, best
        # What each start has reached here, with its role.
        self.reached: list[tuple[Point, str]] = []

    @property
    def leader(self) -> Point:
        if self.best is None:
            raise ConvergenceError(f"every start failed: {self.record[-1].message}")
        return self.best

    def at_the_best(self, *roles: str) -> int:
        """How many starts, of these roles or of any, have reached the best."""
        least = self.leader.value - self.close
        return sum(p.value > least for p, role in self.reached if role in roles or not roles)

    def run(
        self, name: str, role: str, search: Callable[[float], Maximum], race: bool = True
    ) -> Point | None:
        """Run a start, which is told the value to beat. Returns None if it fails."""
        rival = self.best.value if race and self.best is not None else -np.inf
        if rival > -FINE * self.likelihood.total:
            return None  # The fit is exact.
        try:
            found = self._recorded(
                name, role, lambda: self.refinement.refined(search(rival), rival)
            )
        except ConvergenceError:
            return None
        if self.best is None or found.point.value > self.best.value + self.close / 10:
            self.best = found.point
        if race:
            self.reached.append((found.point, role))
        return found.point

    def run_mirror(self, name: str, point: Point) -> Point | None:
        """Start from the point's mirror, unless that is exactly as good."""
        theta = self.starts.mirror(point)
        if abs(self.likelihood.at(theta, point.log_singles).value - point.value) < self.close / 10:
            return None
        search = partial(self.local.run, self.likelihood, theta, point.log_singles, ROUGH)
        return self.run(f"mirror of {name}", "local", search)

    def finish(self, name: str, theta: Array, guess: Array | None = None) -> Branches:
        """Search to full accuracy, on both branches if there are two; the higher comes first."""
        local = self.local
        first = self._recorded(name, "final", partial(settle, local, theta, guess))
        if not local.family.two_sided:
            return first, None
        try:
            name = "its mirror, to full accuracy"
            second = self._recorded(name, "final", partial(mirror, local, first))
        except ConvergenceError:
            return first, None
        return in_order(first, second, local.likelihood.total)

    def _recorded(self, name: str, role: str, search: Callable[[], Maximum]) -> Maximum:
        local, before = self.local, self.local.steps
        try:
            found = search()
        except ConvergenceError as error:
            steps = local.steps - before
            self.record.append(Start(name, np.nan, np.nan, steps, False, str(error), role))
            raise
        loglik, steps = local.likelihood.saturated + found.point.value, local.steps - before
        position = found.point.position
        self.record.append(
            Start(name, position, loglik, steps, found.converged, found.message, role)
        )
        if along := local.family.continuation:
            name += f" (at {along.symbol} = {position:.3g})"
        _log.info("%s: log-likelihood %.2f in %d steps, %s", name, loglik, steps, found.message)
        return found
