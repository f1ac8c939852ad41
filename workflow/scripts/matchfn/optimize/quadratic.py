"""The best step of a quadratic model within a trust radius, by Levenberg-Marquardt damping.

The method is that of Moré and Sorensen (1983), "Computing a trust region step", as in Nocedal and
Wright (2006), Numerical Optimization, section 4.3.
"""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray
from scipy import linalg
from scipy.linalg import blas, lapack

from matchfn._checks import Array, Mask
from matchfn.optimize.settings import NewtonSettings


@dataclass(frozen=True, eq=False)
class Step:
    """A move of the parameters, with the gain that the model predicts of it."""

    move: Array
    damping: float
    length: float
    gain: float
    # The lower Cholesky factor of the damped information.
    factor: Array

    def solve(self, right: Array) -> Array:
        return _solve(self.factor, right)


@dataclass(frozen=True, eq=False)
class Quadratic:
    """The gain gradientᵀ·d − dᵀ·information·d / 2 of a move d, whose length² is dᵀ·metric·d."""

    gradient: Array
    information: Array
    metric: Array

    def among(self, kept: Mask) -> "Quadratic":
        """With the other parameters held."""
        if kept.all():
            return self
        # One mask is several times faster than taking the rows and then the columns.
        entries, shape = np.outer(kept, kept), (kept.sum(), kept.sum())
        blocks = (matrix[entries].reshape(shape) for matrix in (self.information, self.metric))
        return Quadratic(self.gradient[kept], *blocks)

    def length(self, move: Array) -> float:
        return float(np.sqrt(move @ self.metric @ move))

    def step(self, move: Array, damping: float, factor: Array) -> Step:
        gain = float(move @ (self.gradient - self.information @ move / 2))
        return Step(move, damping, self.length(move), gain, factor)

    def damped(self, damping: float) -> Step | None:
        """Newton's step with this damping, or None if the damped model is not concave."""
        damped = self.metric * damping
        damped += self.information
        factor, failed = lapack.dpotrf(damped.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            return None
        return self.step(_solve(factor, self.gradient), damping, factor)

    def within(self, radius: float, damping: float, settings: NewtonSettings) -> Step:
        """A step of about this length, or Newton's own if shorter. `damping` is a first guess."""
        shortest, longest = (share * radius for share in settings.length_range)
        # The right damping lies between these, and `too_short` is the step at `high`.
        low, high = 0.0, np.inf
        too_short, tries = None, 0
        while True:
            step = self.damped(damping)
            if step is None:
                low, damping = damping, min(8 * damping, np.sqrt(damping * high))
            else:
                tries += 1
                undamped = damping <= settings.least_damping
                if step.length > longest:
                    low = damping
                elif step.length > shortest or undamped or tries > settings.damping_tries:
                    return step
                else:
                    high, too_short = damping, step
                # Newton's method on 1 / length, which is nearly linear in the damping.
                slope = blas.dtrsv(step.factor, self.metric @ step.move, lower=True)
                damping += step.length**2 / (slope @ slope + 1e-300) * (step.length / radius - 1)
                if not low < damping < high:
                    # Moré and Sorensen's safeguard, or with no upper end yet, a long stride.
                    damping = max(np.sqrt(low * high), high / 1e3) if too_short else 8 * low
                damping = max(damping, settings.least_damping)
            # The "hard case": the gradient has next to no part in the direction that curves
            # upward, so the bracket closes and no damping gives a step that is long enough.
            if too_short is not None and high < 1.5 * low:
                return too_short

    def constrained(self, step: Step, index: int, move: float) -> Step:
        """The best step with the same damping in which one parameter makes this move."""
        response = step.solve(np.eye(1, len(step.move), index)[0])
        change = (move - step.move[index]) / response[index] * response
        return self.step(step.move + change, step.damping, step.factor)

    def solver_along(
        self, first: NDArray[np.intp], second: NDArray[np.intp], damping: float
    ) -> Callable[[Array], Array] | None:
        """From a gradient to Newton's step, with each of `first` tied to its entry of `second`.

        None if the model is not concave in those directions.
        """
        rows = self.information[first] + self.information[second]
        tied = rows.take(first, 1) + rows.take(second, 1)
        tied.flat[:: len(tied) + 1] += damping * self.metric[first, first]
        factor, failed = lapack.dpotrf(tied.T, lower=True, overwrite_a=True, clean=False)
        if failed:
            return None

        def solve(gradient: Array) -> Array:
            move = np.zeros_like(gradient)
            move[first] = move[second] = _solve(factor, gradient[first] + gradient[second])
            return move

        return solve

    def greatest_gain(self, step: Step, radius: float) -> float:
        """A bound on the gain of any move within the radius, given that of one damped step."""
        return step.gain + step.damping * (radius**2 - step.length**2) / 2

    def most_convex_direction(self) -> Array:
        """The direction of unit length in which the model curves upward the most."""
        return linalg.eigh(self.information, self.metric, subset_by_index=[0, 0])[1][:, 0]


def _solve(factor: Array, right: Array) -> Array:
    """For one vector, this takes a third of the time of LAPACK's dpotrs."""
    if not len(right):
        return right
    return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=True), lower=True, trans=1)
