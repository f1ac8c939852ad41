"""One iteration's subproblem: the quadratic model at a point, its bounds, and trials of steps."""

from collections.abc import Callable
from functools import cached_property
from typing import Any, Generic

import numpy as np

from matchfn._checks import Array, Mask
from matchfn.errors import InputError
from matchfn.optimize.objective import Objective, P
from matchfn.optimize.quadratic import Quadratic, Step
from matchfn.optimize.settings import NewtonSettings


class Subproblem(Generic[P]):
    """The quadratic `model` at a point, in the parameters that are `free` to move."""

    def __init__(
        self,
        objective: Objective,
        point: P,
        settings: NewtonSettings,
        held: Mask | None = None,
    ) -> None:
        self.point, self.settings = point, settings
        self.local = objective.expand(point)
        self.lower, self.upper = objective.bounds
        theta = point.theta
        # The active set: parameters on a bound that the gradient points through.
        blocked = np.where(self.local.gradient < 0, theta <= self.lower, theta >= self.upper)
        if held is not None:
            blocked |= held
        self.free = np.isfinite(theta) & ~blocked
        self._pairs = objective.linear_pairs(point)

        # The model is in the objective's unit, so that the damping means the same in a problem of
        # any size. Positive parameters move in logs, for which the chain rule follows.
        self.unit = objective.unit
        self.logged = self.lower > 0
        self.scale = np.where(self.logged, theta, 1.0)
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
        step = self.model.within(radius, damping, self.settings)
        theta, move = self.point.theta, self._in_theta(step.move)
        outward = ((move < 0) & (theta <= self.lower)) | ((move > 0) & (theta >= self.upper))
        if not outward.any():
            return self._stopped_at_bound(step)
        self.model = self.model.among(~outward[self.free])
        self.free = self.free & ~outward
        vars(self).pop("_solve_along_pairs", None)  # It was cached for the wider model.
        return self.within(radius, step.damping)

    def _stopped_at_bound(self, step: Step) -> Step:
        """The step, in which the first parameter to cross a bound moves only as far as that."""
        theta, logged = self.point.theta[self.free], self.logged[self.free]
        bound = np.where(step.move < 0, self.lower[self.free], self.upper[self.free])
        room = bound - theta
        room[logged] = np.log(bound[logged] / theta[logged])
        crossing = np.flatnonzero(np.abs(step.move) > np.abs(room))
        if not len(crossing):
            return step
        first = crossing[np.argmin(room[crossing] / step.move[crossing])]
        # A little beyond the bound, so that `moved` clips it to the bound exactly.
        return self.model.constrained(step, first, room[first] * (1 + 1e-9))

    def moved(self, free_move: Array) -> Array:
        """θ after this move of the free parameters."""
        theta, move = self.point.theta, self._in_theta(free_move)
        theta = np.where(self.logged, theta * np.exp(move), theta + move)
        return np.clip(theta, self.lower, self.upper)

    def attempt(self, step: Step) -> tuple[P | None, float]:
        """The point that the step reaches, or None, and its gain over the gain predicted."""
        predicted = step.gain * self.unit
        try:
            trial = self._corrected_trial(step)
        except InputError:
            return None, -np.inf  # The objective is not defined there.
        ratio = self.local.estimate_gain(trial) / predicted
        if ratio < self.settings.abandon_below:
            return None, ratio
        point = self.local.complete(trial)
        if point is None:
            return None, -np.inf
        gain, expected = self.local.merit(point)
        return point, gain / (predicted + expected)

    def _corrected_trial(self, step: Step) -> Any:
        """A trial with second-order corrections, with which a step follows a curved ridge.

        This is the geodesic acceleration of Transtrum and Sethna (2012). A correction must be
        shorter than the step, but along the linear pairs it brings no error of its own, and so
        may have any length.
        """
        trial = self.local.predict(self.moved(step.move))
        along_pairs = self._solve_along_pairs
        solve, longest = (along_pairs, np.inf) if along_pairs else (step.solve, step.length)
        for _ in range(self.settings.corrections):
            error = (self.local.second_order_error(trial) * self.scale)[self.free] / self.unit
            correction = -solve(error)
            length = self.model.length(correction)
            if not length < longest:  # or NaN
                break
            trial = self.local.predict(self.moved(step.move + correction), trial)
            if along_pairs and length < self.settings.slight_correction * step.length:
                break
        return trial

    @cached_property
    def _solve_along_pairs(self) -> Callable[[Array], Array] | None:
        if self._pairs is None:
            return None
        first, second = self._pairs
        both_free = self.free[first] & self.free[second]
        among_free = np.cumsum(self.free) - 1
        return self.model.solver_along(
            among_free[first[both_free]], among_free[second[both_free]], self.settings.pair_damping
        )

    def _in_theta(self, free_move: Array) -> Array:
        move = np.zeros_like(self.point.theta)
        move[self.free] = free_move
        return move
