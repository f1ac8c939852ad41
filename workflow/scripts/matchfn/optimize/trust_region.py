"""Newton's method in a trust region, for any Objective.

It follows Algorithm 4.1 of Nocedal and Wright (2006), Numerical Optimization.
"""

import logging
import time
from dataclasses import dataclass
from typing import Generic

import numpy as np

from matchfn._checks import Mask
from matchfn.optimize.objective import Objective, P
from matchfn.optimize.quadratic import Step
from matchfn.optimize.settings import NewtonSettings
from matchfn.optimize.subproblem import Subproblem

_log = logging.getLogger(__name__)

CONVERGED = "converged"
_SECONDS_BETWEEN_REPORTS = 10


@dataclass(frozen=True, eq=False)
class Outcome(Generic[P]):
    """Where Newton's method ended, and why."""

    point: P
    steps: int
    converged: bool
    message: str


def maximize(
    objective: Objective,
    point: P,
    tolerance: float,
    max_steps: int,
    settings: NewtonSettings,
    rival: float = -np.inf,
    held: Mask | None = None,
) -> Outcome[P]:
    """Step until no step can gain the `tolerance`, without moving the parameters that are `held`.

    Give up once the pace shows that the value of a `rival` is out of reach.
    """
    region = _Region(tolerance / objective.unit, settings)
    first_value, values = point.value, []
    reported = time.monotonic()
    reason = f"still rising after {max_steps} steps"
    for steps in range(1, max_steps + 1):
        point, verdict = region.iterate(Subproblem(objective, point, settings, held))
        if verdict is not None:
            restored = objective.restored(point)
            if restored is point:
                return Outcome(point, steps, verdict == CONVERGED, verdict)
            if restored is None:
                return Outcome(point, steps, False, "the margins could not be restored")
            # The verdict was on a point whose constraints did not hold, as MPEC's need not.
            point, region = restored, _Region(region.tolerance, settings)
        values.append(point.value)
        if _is_out_of_reach(rival, values, settings):
            reason = "left behind by a better start"
            break
        if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
            _log.info("step %d: up by %.3f", steps, point.value - first_value)
            reported = time.monotonic()
    return Outcome(objective.restored(point) or point, steps, False, reason)


def _is_out_of_reach(rival: float, values: list[float], settings: NewtonSettings) -> bool:
    if len(values) <= settings.pace_steps:
        return False
    recent_gain = abs(values[-1] - values[-1 - settings.pace_steps])
    return rival - values[-1] > settings.patience * recent_gain


class _Region:
    """The radius and the damping, which each iteration hands on to the next."""

    def __init__(self, tolerance: float, settings: NewtonSettings) -> None:
        self.tolerance, self.settings = tolerance, settings
        self.radius, self.damping = settings.first_radius, settings.first_damping

    def iterate(self, problem: Subproblem[P]) -> tuple[P, str | None]:
        """The next point, and the reason to stop there, if there is one."""
        settings, model = self.settings, problem.model
        if not (np.isfinite(model.information).all() and np.isfinite(model.gradient).all()):
            return problem.point, "the likelihood's derivatives are not finite"
        step = problem.within(self.radius, self.damping)
        if step.gain < self.tolerance and self.radius < settings.first_radius:
            # A small gain in a shrunken region is no sign of a maximum.
            self.radius = settings.first_radius
            step = problem.within(self.radius, step.damping)
        if step.gain < self.tolerance:
            if beyond := self._escape_saddle(problem, step):
                return beyond, None
            return self._last_step(problem, step), CONVERGED

        rejections = 0
        while step.gain > settings.negligible * self.tolerance:
            reached, ratio = problem.attempt(step)
            self._adapt(step, ratio)
            if reached is not None and ratio > settings.accept_above:
                return reached, None
            rejections += 1
            if rejections <= settings.backtracks:
                shorter = step.move * (self.radius / step.length)
                step = problem.model.step(shorter, step.damping, step.factor)
            else:
                step = problem.within(self.radius, 2 * step.damping)
        # Steps fail at a maximum too, along directions in which the likelihood is all but flat.
        modest = problem.model.damped(1.0)
        if modest is not None and modest.gain < settings.flat_ridge * self.tolerance:
            return problem.point, CONVERGED
        return problem.point, "no step raises the likelihood, though its gradient is not zero"

    def _adapt(self, step: Step, ratio: float) -> None:
        """Shrink the region after a poor step, and widen it after a good one."""
        settings = self.settings
        self.damping = step.damping
        if ratio > settings.grow_above:
            largest = settings.largest_radius
            if ratio > settings.extend_above:
                largest *= settings.extension
            self.radius = min(max(self.radius, 2 * step.length), largest)
            # A longer step needs less damping, and a good first guess saves a factorisation.
            shortfall = max(step.length / self.radius, 0.5)
            self.damping = max(step.damping * shortfall, settings.least_damping)
        elif not ratio > settings.shrink_below:  # or NaN
            # By more, if the step lost as much as it was to gain.
            self.radius = step.length / (2 if ratio > -1 else 4)

    def _escape_saddle(self, problem: Subproblem[P], step: Step) -> P | None:
        """A higher point in the direction of upward curvature, if there is one.

        The symmetric start between a fit and its mirror can be a saddle.
        """
        settings = self.settings
        if step.damping <= settings.least_damping:
            return None  # The model is concave.
        if problem.model.greatest_gain(step, settings.first_radius) <= self.tolerance:
            return None  # It curves upward too little for any escape to count.
        direction = problem.model.most_convex_direction()
        for length in settings.first_radius / 4.0 ** np.arange(settings.escape_lengths):
            for move in (length * direction, -length * direction):
                escape = problem.model.step(move, step.damping, step.factor)
                if escape.gain > self.tolerance:
                    reached, ratio = problem.attempt(escape)
                    if ratio > settings.escape_above and ratio * escape.gain > self.tolerance:
                        return reached
        return None

    def _last_step(self, problem: Subproblem[P], step: Step) -> P:
        """Its gain is too small to measure, but a last Newton step doubles the correct digits."""
        trial = problem.local.predict(problem.moved(step.move))
        last = problem.local.complete(trial, exact=True)
        allowed_loss = self.settings.negligible * self.tolerance * problem.unit
        if last is not None and last.value > problem.point.value - allowed_loss:
            return last
        return problem.point
