"""MPEC: Newton steps on the first-order conditions in θ, the singles and the multipliers together.

The margins hold only in the limit, as in Su and Judd (2012). Eliminating the singles leaves the
nested method's system in θ, with a gradient that allows for the move that restores the margins.
"""

import numpy as np

from matchfn.likelihood.nested import LINEAR_RANGE, Nested, NestedModel, Trial
from matchfn.likelihood.point import MarketPoint


class MPEC(Nested):
    def expand(self, point: MarketPoint) -> "MPECModel":
        return MPECModel(self, point)


class MPECModel(NestedModel):
    def __init__(self, likelihood: Nested, point: MarketPoint) -> None:
        super().__init__(likelihood, point)
        restoring = self.restoring(point)
        lost_gradient = self.expansion.curvature_times(restoring)
        # What that move alone takes off the Lagrangian.
        self._cost = float(lost_gradient[len(point.theta) :] @ restoring / 2)
        self.gradient = self.gradient - self.tangent.reduced(lost_gradient)
        self.origin = point.log_singles + restoring

    def estimate_gain(self, trial: Trial) -> float:
        return np.nan

    def complete(self, trial: Trial, exact: bool = False) -> MarketPoint | None:
        near = trial.point.error < LINEAR_RANGE
        return trial.point if near and not exact else super().complete(trial)

    def merit(self, point: MarketPoint) -> tuple[float, float]:
        """The Lagrangian, with a penalty that makes restoring the margins a gain."""
        before, after = (float(point.system.masses @ p.residual**2) for p in (self.point, point))
        penalty = max(1.0, 2 * self._cost / max(before, 1e-300))
        return super().merit(point)[0] + penalty * (before - after), penalty * before - self._cost
