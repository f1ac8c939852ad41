"""The best step of a quadratic model within a trust radius, by Levenberg-Marquardt damping."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from scipy.linalg import blas, lapack

from matchfn._checks import Array, Mask

LEAST_DAMPING = 1e-12
# Enough for columns that are collinear.
_TIED_DAMPING = 1e-7


@dataclass(frozen=True, eq=False)
class Step:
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
        blocks = (matrix[kept].compress(kept, 1) for matrix in (self.information, self.metric))
        return Quadratic(self.gradient[kept], *blocks)

    def length(self, move: Array) -> float:
        return float(np.sqrt(move @ self.metric @ move))

    def step(self, move: Array, damping: float, factor: Array) -> Step:
        gain = float(move @ (self.gradient - self.information @ move / 2))
        return Step(move, damping, self.length(move), gain, factor)

    def damped(self, damping: float) -> Step | None:
        """Newton's step with this damping, or None if the model is not yet concave."""
        damped = self.metric * damping
        damped += self.information
        factor, failed = lapack.dpotrf(damped.T, lower=True, overwrite_a=True, clean=False)
        return None if failed else self.step(_solve(factor, self.gradient), damping, factor)

    def within(self, radius: float, damping: float) -> Step:
        """Moré and Sorensen's search for the damping, from a guess, to a rough accuracy."""
        low, high, best, fits = 0.0, np.inf, None, 0
        while True:
            step = self.damped(damping)
            if step is None:
                low, damping = damping, min(8 * damping, np.sqrt(damping * high))
            else:
                fits += 1
                if step.length > 1.3 * radius:
                    low = damping
                elif step.length > 0.6 * radius or damping <= LEAST_DAMPING or fits > 6:
                    return step
                else:
                    high, best = damping, step
                slope = blas.dtrsv(step.factor, self.metric @ step.move, lower=True)
                damping += step.length**2 / (slope @ slope + 1e-300) * (step.length / radius - 1)
                if not low < damping < high:
                    damping = max(np.sqrt(low * high), high / 1e3) if best else 8 * low
                damping = max(damping, LEAST_DAMPING)
            # The gradient has next to no part in the direction that curves upward.
            if best is not None and high < 1.5 * low:
                return best

    def solver_along(self, first: Any, second: Any) -> Callable[[Array], Array] | None:
        """From a gradient to Newton's step, with each of `first` tied to its entry of `second`.

        None if the model is not concave in those directions.
        """
        rows = self.information[first] + self.information[second]
        tied = rows.take(first, 1) + rows.take(second, 1)
        tied.flat[:: len(tied) + 1] += _TIED_DAMPING * self.metric[first, first]
        factor, failed = lapack.dpotrf(tied.T, lower=True, overwrite_a=True, clean=False)

        def solve(gradient: Array) -> Array:
            move = np.zeros_like(gradient)
            move[first] = move[second] = _solve(factor, gradient[first] + gradient[second])
            return move

        return None if failed else solve

    def upward(self) -> Array:
        """The direction of unit length in which the model curves upward the most."""
        return linalg.eigh(self.information, self.metric, subset_by_index=[0, 0])[1][:, 0]


def _solve(factor: Array, right: Array) -> Array:
    """For one vector, this takes a third of the time of LAPACK's dpotrs."""
    if not len(right):
        return right
    return blas.dtrsv(factor, blas.dtrsv(factor, right, lower=True), lower=True, trans=1)
