"""Newton's method in a trust region, for any Objective."""

import logging
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Generic, TypeVar

import numpy as np

from matchfn._checks import Array, Mask
from matchfn.errors import InputError
from matchfn.optimize.objective import Iterate, Objective
from matchfn.optimize.quadratic import LEAST_DAMPING, Quadratic, Step

_log = logging.getLogger(__name__)

_FIRST_RADIUS, _LARGEST_RADIUS = 0.3, 10.0
# Where the model is all but exact, as on the way out to a plateau, steps may be this much longer.
_EXACT, _LONGER = 0.03, 10
# A trial that is foreseen to lose this share of the predicted gain is not worth completing.
_HOPELESS = -0.25
# A rival is out of reach beyond this many times the gain of the last few steps.
_PATIENCE, _PACE = 8, 8
# A correction along ties that is under this share of the step needs none of its own.
_SLIGHT = 0.03
_SECONDS_BETWEEN_REPORTS = 10

P = TypeVar("P", bound=Iterate)


@dataclass(frozen=True, eq=False)
class Outcome(Generic[P]):
    point: P
    steps: int
    converged: bool
    message: str


def maximize(
    objective: Objective,
    point: P,
    tolerance: float,
    max_steps: int,
    rival: float = -np.inf,
    held: Mask | None = None,
) -> Outcome[P]:
    """Step until no step can gain the `tolerance`, without moving the parameters that are `held`.

    Give up once the pace shows that the value of a `rival` is out of reach.
    """
    region, began = _Region(tolerance / objective.unit), point.value
    values, reported = [], time.monotonic()
    reason = f"still rising after {max_steps} steps"
    for steps in range(1, max_steps + 1):
        trial, verdict = region.improve(_Subproblem(objective, point, held))
        point = trial or point
        if verdict is not None:
            if (restored := objective.restored(point)) is point:
                return Outcome(point, steps, verdict == "converged", verdict)
            if restored is None:
                return Outcome(point, steps, False, "the margins could not be restored")
            point, region = restored, _Region(region.enough)
        values.append(point.value)
        if steps > _PACE and rival - values[-1] > _PATIENCE * abs(values[-1] - values[-1 - _PACE]):
            reason = "left behind by a better start"
            break
        if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
            _log.info("step %d: up by %.3f", steps, point.value - began)
            reported = time.monotonic()
    return Outcome(objective.restored(point) or point, steps, False, reason)


@dataclass
class _Region:
    enough: float
    radius: float = _FIRST_RADIUS
    damping: float = 1e-3

    def improve(self, problem: "_Subproblem") -> tuple[Any, str | None]:
        """One accepted step, or else a verdict on convergence."""
        model = problem.model
        if not (np.isfinite(model.information).all() and np.isfinite(model.gradient).all()):
            return None, "the likelihood's derivatives are not finite"
        step = problem.within(self.radius, self.damping)
        if step.gain < self.enough and self.radius < _FIRST_RADIUS:
            self.radius = _FIRST_RADIUS
            step = problem.within(self.radius, step.damping)
        if step.gain < self.enough:
            return self._finish(problem, step)
        while step.gain > 0.1 * self.enough:
            trial, ratio = problem.attempt(step)
            self.damping = step.damping
            if not ratio > 0.25:
                self.radius = step.length / (2 if ratio > -1 else 4)
            elif ratio > 0.7:
                most = _LARGEST_RADIUS * (_LONGER if abs(ratio - 1) < _EXACT else 1)
                self.radius = min(max(self.radius, 2 * step.length), most)
            if ratio > 1e-3:
                return trial, None
            step = problem.within(self.radius, 2 * step.damping)
        # Steps fail at a maximum too, along directions in which the likelihood is all but flat.
        modest = problem.model.damped(1.0)
        if modest is not None and modest.gain < 100 * self.enough:
            return None, "converged"
        return None, "no step raises the likelihood, though its gradient is not zero"

    def _finish(self, problem: "_Subproblem", step: Step) -> tuple[Any, str | None]:
        if step.damping > LEAST_DAMPING:
            # This may be a saddle: the symmetric start between a fit and its mirror can be one.
            upward = problem.model.upward()
            for length in np.outer(_FIRST_RADIUS / 4.0 ** np.arange(8), [1, -1]).ravel():
                escape = problem.model.step(length * upward, step.damping, step.factor)
                if escape.gain > self.enough:
                    trial, ratio = problem.attempt(escape)
                    if ratio > 0.1 and ratio * escape.gain > self.enough:
                        return trial, None
        # Too small a gain to measure, but this last Newton step doubles the correct digits.
        last = problem.local.complete(problem.local.predict(problem.moved(step.move)), exact=True)
        safe = last and last.value > problem.point.value - 0.1 * self.enough * problem.unit
        return last if safe else None, "converged"


class _Subproblem:
    """The quadratic model at a point, in the parameters that are free to move."""

    def __init__(self, objective: Objective, point: Iterate, held: Mask | None = None) -> None:
        self.point, self.local, theta = point, objective.expand(point), point.theta
        self.lower, self.upper = objective.bounds
        blocked = np.where(self.local.gradient < 0, theta <= self.lower, theta >= self.upper)
        self.free = np.isfinite(theta) & ~(blocked if held is None else blocked | held)
        self.logged = self.lower > 0
        self.scale = np.where(self.logged, theta, 1.0)
        # In the objective's unit, so that the damping means the same in a market of any size.
        self.unit, self._ties = objective.unit, objective.linear_pairs(point)
        gradient = self.local.gradient * self.scale / self.unit
        information = self.local.information / self.unit
        information[self.logged] *= theta[self.logged, None]
        information[:, self.logged] *= theta[self.logged]
        information.flat[:: len(theta) + 1] -= self.logged * gradient
        self.model = Quadratic(gradient, information, objective.metric(point)).among(self.free)

    def within(self, radius: float, damping: float) -> Step:
        """The best step, holding any parameter that it would push through the bound it is on.

        Clipped instead, the step would move the others to suit a move that is not made.
        """
        step, theta = self.model.within(radius, damping), self.point.theta
        move = np.zeros_like(theta)
        move[self.free] = step.move
        outward = ((move < 0) & (theta <= self.lower)) | ((move > 0) & (theta >= self.upper))
        if not outward.any():
            return step
        self.model, self.free = self.model.among(~outward[self.free]), self.free & ~outward
        vars(self).pop("_along_ties", None)
        return self.within(radius, step.damping)

    def moved(self, step: Array) -> Array:
        theta, move = self.point.theta, np.zeros_like(self.point.theta)
        move[self.free] = step
        theta = np.where(self.logged, theta * np.exp(move), theta + move)
        return np.clip(theta, self.lower, self.upper)

    def attempt(self, step: Step) -> tuple[Any, float]:
        """The trial point, and its gain as a share of the gain predicted."""
        predicted = step.gain * self.unit
        try:
            trial = self._accelerated(step)
        except InputError:
            return None, -np.inf
        if (ratio := self.local.estimate_gain(trial) / predicted) < _HOPELESS:
            return None, ratio
        if (point := self.local.complete(trial)) is None:
            return None, -np.inf
        gain, expected = self.local.merit(point)
        return point, gain / (predicted + expected)

    def _accelerated(self, step: Step) -> Any:
        """Geodesic acceleration: corrections that take back what they can of a trial's excess.

        With them a step follows a curved ridge. Along the objective's ties they may have any
        length, and bring no excess of their own.
        """
        trial = self.local.predict(self.moved(step.move))
        for _ in range(2):
            excess = (self.local.second_order_error(trial) * self.scale)[self.free] / self.unit
            correction = -(self._along_ties or step.solve)(excess)
            length = self.model.length(correction)
            if not length < (np.inf if self._along_ties else step.length):
                break
            trial = self.local.predict(self.moved(step.move + correction), trial)
            if self._along_ties and length < _SLIGHT * step.length:
                break
        return trial

    @cached_property
    def _along_ties(self) -> Callable[[Array], Array] | None:
        if self._ties is None:
            return None
        first, second = self._ties
        places, moving = np.cumsum(self.free) - 1, self.free[first] & self.free[second]
        return self.model.solver_along(places[first[moving]], places[second[moving]])
