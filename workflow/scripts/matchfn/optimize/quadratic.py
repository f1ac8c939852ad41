"""The best step of a quadratic model within a trust radius, by Levenberg-Marquardt damping."""

from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.linalg import lapack

from matchfn._checks import Array, Mask

LEAST_DAMPING = 1e-12


@dataclass(frozen=True, eq=False)
class Step:
    move: Array
    damping: float
    length: float
    gain: float
    factor: Array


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
        factor, failed = lapack.dpotrf(damped.T, overwrite_a=True, clean=False)
        return (
            None if failed else self.step(lapack.dpotrs(factor, self.gradient)[0], damping, factor)
        )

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
                slope = lapack.dtrtrs(step.factor, self.metric @ step.move, trans=1)[0]
                damping += step.length**2 / (slope @ slope + 1e-300) * (step.length / radius - 1)
                if not low < damping < high:
                    damping = max(np.sqrt(low * high), high / 1e3) if best else 8 * low
                damping = max(damping, LEAST_DAMPING)
            # The gradient has next to no part in the direction that curves upward.
            if best is not None and high < 1.5 * low:
                return best

    def upward(self) -> Array:
        """The direction of unit length in which the model curves upward the most."""
        return linalg.eigh(self.information, self.metric, subset_by_index=[0, 0])[1][:, 0]
