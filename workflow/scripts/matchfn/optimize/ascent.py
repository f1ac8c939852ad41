"""The climb to a local maximum: Newton's method in a trust region.

The nested method solves for the equilibrium at every trial. MPEC takes Newton steps on the
first-order conditions in θ, the singles and the multipliers together, so its margins hold only in
the limit. Eliminating the singles leaves the same system in θ, so one loop serves both.
"""

import logging
import time
from dataclasses import dataclass

import numpy as np
from scipy.linalg import lapack

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.likelihood.households import Expansion, Likelihood, Point
from matchfn.optimize.metric import metric
from matchfn.optimize.trust import LEAST_DAMPING, Quadratic, Step
from matchfn.solvers.equilibrium import TOLERANCE

_log = logging.getLogger(__name__)

# A radius is a change of the surplus in the average marriage.
_FIRST_RADIUS, _LARGEST_RADIUS = 0.3, 10.0
_INNER_STEPS = 12
# MPEC solves the margins anew rather than stray further from them than this.
_MOST_STRAY = 0.3
# A trial that is foreseen to lose this share of the predicted gain is not worth a solve.
_HOPELESS = -0.25
# A rival is out of reach beyond this many times the gain of the last few steps.
_PATIENCE, _PACE = 8, 8
_SECONDS_BETWEEN_REPORTS = 10


@dataclass(frozen=True, eq=False)
class Ascent:
    point: Point
    steps: int
    converged: bool
    message: str


def ascend(
    likelihood: Likelihood,
    point: Point,
    method: str,
    tolerance: float,
    max_steps: int,
    rival: float = -np.inf,
) -> Ascent:
    """Climb until no step can gain `tolerance` times the number of households.

    Give up once the pace shows that the value of a `rival` is out of reach.
    """
    region = _Region(tolerance * likelihood.total / likelihood.marriages)
    values, reported = [], time.monotonic()
    for step in range(max_steps):
        trial, verdict = region.improve(_Local(likelihood, point, method))
        point = trial or point
        if verdict is not None:
            if point.error <= TOLERANCE:
                return Ascent(point, step + 1, verdict == "converged", verdict)
            trial = likelihood.solved(point.theta, point.log_singles)
            if trial is None:
                return Ascent(point, step + 1, False, "the margins could not be restored")
            point, region = trial, _Region(region.enough)
        values.append(point.value)
        if step >= _PACE and rival - values[-1] > _PATIENCE * abs(values[-1] - values[-1 - _PACE]):
            return _stopped(likelihood, point, step + 1, "left behind by a better start")
        if time.monotonic() > reported + _SECONDS_BETWEEN_REPORTS:
            _log.info("step %d: log-likelihood %.3f", step, likelihood.saturated + point.value)
            reported = time.monotonic()
    return _stopped(likelihood, point, max_steps, f"still rising after {max_steps} steps")


def _stopped(likelihood: Likelihood, point: Point, steps: int, reason: str) -> Ascent:
    return Ascent(likelihood.solved(point.theta, point.log_singles) or point, steps, False, reason)


@dataclass
class _Region:
    enough: float
    radius: float = _FIRST_RADIUS
    damping: float = 1e-3

    def improve(self, local: "_Local") -> tuple[Point | None, str | None]:
        """One accepted step, or else a verdict on convergence."""
        model = local.model
        if not (np.isfinite(model.information).all() and np.isfinite(model.gradient).all()):
            return None, "the likelihood's derivatives are not finite"
        step = local.within(self.radius, self.damping)
        if step.gain < self.enough and self.radius < _FIRST_RADIUS:
            self.radius = _FIRST_RADIUS
            step = local.within(self.radius, step.damping)
        if step.gain < self.enough:
            return self._finish(local, step)
        while step.gain > 0.1 * self.enough:
            trial, ratio = local.attempt(step)
            self.damping = step.damping
            if not ratio > 0.25:
                self.radius = step.length / (2 if ratio > -1 else 4)
            elif ratio > 0.7:
                self.radius = min(max(self.radius, 2 * step.length), _LARGEST_RADIUS)
            if ratio > 1e-3:
                return trial, None
            step = local.within(self.radius, 2 * step.damping)
        # Steps fail at a maximum too, along directions in which the likelihood is all but flat.
        modest = local.model.damped(1.0)
        if modest is not None and modest.gain < 100 * self.enough:
            return None, "converged"
        return None, "no step raises the likelihood, though its gradient is not zero"

    def _finish(self, local: "_Local", step: Step) -> tuple[Point | None, str | None]:
        if step.damping > LEAST_DAMPING:
            # This may be a saddle: the symmetric start between a fit and its mirror can be one.
            upward = local.model.upward()
            for length in np.outer(_FIRST_RADIUS / 4.0 ** np.arange(8), [1, -1]).ravel():
                escape = local.model.step(length * upward, step.damping, step.factor)
                if escape.gain > self.enough:
                    trial, ratio = local.attempt(escape)
                    if ratio > 0.1 and ratio * escape.gain > self.enough:
                        return trial, None
        # Too small a gain to measure, but this last Newton step doubles the correct digits.
        last = local.likelihood.solved(*local.moved(step.move), _INNER_STEPS)
        safe = (
            last is not None
            and last.value > local.point.value - 0.1 * self.enough * local.marriages
        )
        return last if safe else None, "converged"


class _Local:
    """The quadratic model at a point, in the parameters that are free to move."""

    def __init__(self, likelihood: Likelihood, point: Point, method: str) -> None:
        self.likelihood, self.point, self.nested = likelihood, point, method == "nested"
        self.expansion = expansion = Expansion(likelihood, point)
        tangent, theta = expansion.tangent, point.theta
        # The step in the singles that restores the margins, and what it does to the gradient.
        self.restoring = self._restoring(point)
        pressure = expansion.pressure(self.restoring)
        self.cost = float(pressure[len(theta) :] @ self.restoring / 2)
        gradient = expansion.gradient - tangent.reduced(pressure)
        self.lower, self.upper = likelihood.family.bounds
        blocked = np.where(gradient < 0, theta <= self.lower, theta >= self.upper)
        self.free = np.isfinite(theta) & ~blocked
        # Positive parameters move in logs.
        self.logged = self.lower > 0
        self.scale = np.where(self.logged, theta, 1.0)
        # Per marriage, so that the damping means the same in a market of any size.
        self.marriages = likelihood.marriages
        gradient *= self.scale / self.marriages
        information = expansion.information / self.marriages
        information[self.logged] *= theta[self.logged, None]
        information[:, self.logged] *= theta[self.logged]
        information.flat[:: len(theta) + 1] -= self.logged * gradient
        self.model = Quadratic(gradient, information, metric(likelihood, point)).among(self.free)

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
        return self.within(radius, step.damping)

    def moved(self, step: Array) -> tuple[Array, Array]:
        """θ after the step, and the singles to first order."""
        theta, move = self.point.theta, np.zeros_like(self.point.theta)
        move[self.free] = step
        theta = np.where(self.logged, theta * np.exp(move), theta + move)
        theta = np.clip(theta, self.lower, self.upper)
        shift = self.expansion.tangent.response @ self._change(theta)
        return theta, self.point.log_singles + self.restoring + shift

    def attempt(self, step: Step) -> tuple[Point | None, float]:
        """The trial point, and its gain as a share of the gain predicted."""
        try:
            trial: Point | None = self._bent(step)
        except InputError:
            trial = None
        if trial is not None and (ratio := self._foreseen(trial, step)) < _HOPELESS:
            return None, ratio
        if trial is not None and (self.nested or not trial.error < _MOST_STRAY):
            guess = trial.log_singles + (self._restoring(trial) if trial.error < 1 else 0)
            trial = self.likelihood.solved(trial.theta, guess, _INNER_STEPS, trial.system)
        if trial is None:
            return None, -np.inf
        # MPEC's merit is the Lagrangian, with a penalty that makes restoring the margins a gain.
        masses = trial.system.masses
        before, after = (float(masses @ point.residual**2) for point in (self.point, trial))
        penalty = 0 if self.nested else max(1.0, 2 * self.cost / max(before, 1e-300))
        predicted = step.gain * self.marriages - self.cost + penalty * before
        return trial, float((self._gain(trial) + penalty * (before - after)) / predicted)

    def _gain(self, trial: Point) -> float:
        """In the Lagrangian: the gain once the margins are restored, to first order."""
        violation = trial.system.masses * (trial.residual - self.point.residual)
        return float(trial.value - self.point.value - self.expansion.multipliers @ violation)

    def _foreseen(self, probe: Point, step: Step) -> float:
        """A nested step's ratio, with no solve. NaN where it cannot be told."""
        known = self.nested and probe.error < _MOST_STRAY
        return self._gain(probe) / (step.gain * self.marriages) if known else np.nan

    def _bent(self, step: Step) -> Point:
        """Bend the step to follow a curved ridge, as geodesic acceleration does.

        A straight step moves log M, and the margins, by more than their linear parts. Further
        steps with the same factors take back what they can of the excess.
        """
        point, expansion, tangent = self.point, self.expansion, self.expansion.tangent
        probe = self.likelihood.at(*self.moved(step.move))
        settling = np.zeros_like(point.log_singles)
        for _ in range(2):
            move = np.append(self._change(probe.theta), probe.log_singles - point.log_singles)
            linear = tangent.along(move)
            change = (probe.log_couples - point.log_couples).ravel()
            excess = np.where(tangent.couples > 0, tangent.couples * (change - linear), 0)
            settling = settling + self._restoring(probe)
            pressure = tangent.pull(excess) - expansion.household_gradient * excess.sum()
            pressure *= expansion.ratio
            pressure += expansion.pressure(settling)
            gradient = (tangent.reduced(pressure) * self.scale)[self.free] / self.marriages
            bend = -lapack.dpotrs(step.factor, gradient)[0]
            if not self.model.length(bend) < step.length:
                break
            theta, log_singles = self.moved(step.move + bend)
            probe = self.likelihood.at(theta, log_singles + settling)
        return probe

    def _restoring(self, point: Point) -> Array:
        tangent = self.expansion.tangent
        return -tangent.solve(tangent.totals * point.residual)

    def _change(self, theta: Array) -> Array:
        before = self.point.theta
        return np.nan_to_num(np.where(self.logged, before * np.log(theta / before), theta - before))
