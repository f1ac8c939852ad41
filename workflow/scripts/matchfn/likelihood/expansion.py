"""The exact gradient and Hessian of one market's likelihood.

The margins G = singles + marriages − supplies are constraints, with multipliers λ: L = ℓ − λᵀG.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import blas

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import MarketPoint
from matchfn.likelihood.tangent import Tangent


class Expansion:
    """The derivatives of the likelihood at a point.

    With `expected`, the model's own households stand for the data, so that `information` is
    Fisher's. Otherwise it is minus the Hessian.
    """

    def __init__(self, likelihood: Likelihood, point: MarketPoint, expected: bool = False) -> None:
        self.point = point
        tangent = Tangent(likelihood.family, point.system, point.log_singles, point.couples)
        self.tangent = tangent
        self.households = tangent.couples.sum() + tangent.singles.sum()
        self.ratio = likelihood.total / self.households
        # Observed less fitted, with the fit scaled to the observed number of households.
        self._residuals = np.zeros_like(tangent.couples)
        singles_residuals = np.zeros_like(tangent.singles)
        if not expected:
            self._residuals = likelihood.observed.couples.ravel() - self.ratio * tangent.couples
            singles_residuals = likelihood.observed.singles - self.ratio * tangent.singles
        # ∂ℓ/∂z, and the λ at which L is stationary in the singles: the adjoint.
        self.score = tangent.vjp(self._residuals)
        self.score[tangent.parameters :] += singles_residuals
        self.multipliers = tangent.solve_transposed(self.score[tangent.parameters :])

    @cached_property
    def gradient(self) -> Array:
        return self.tangent.reduced(self.score)

    @cached_property
    def household_gradient(self) -> Array:
        """d log N / dz."""
        tangent, men = self.tangent, self.tangent.system.shape[0]
        # Every household has a man, but for the single women.
        gradient = tangent.constraints[:men].sum(axis=0)
        gradient[tangent.parameters + men :] += tangent.singles[men:]
        return gradient / self.households

    @cached_property
    def curvature(self) -> Array:
        """Minus the Hessian of L in z: with the constraints' Jacobian, it makes the paper's JZ."""
        return self._cross - self._rank_one[:, None] * self._rank_one

    def curvature_times(self, shift: Array) -> Array:
        """The curvature times a move of the singles alone."""
        singles = slice(self.tangent.parameters, None)
        return shift @ self._cross[singles] - (shift @ self._rank_one[singles]) * self._rank_one

    @cached_property
    def information(self) -> Array:
        """Zᵀ·curvature·Z for Z = dz/dθ, as a matrix plus its transpose."""
        tangent, split = self.tangent, self.tangent.parameters
        response, among = tangent.response, self._cross[split:, split:]
        if tangent.pairwise:
            # Within a side, the singles' block is diagonal.
            men = tangent.system.shape[0]
            half = np.diag(among)[:, None] / 2 * response
            half[:men] += among[:men, men:] @ response[men:]
        else:
            half = among @ response / 2
        half += self._cross[split:, :split]
        rank_one = tangent.reduced(self._rank_one)
        # Less half of the term of rank one, in place.
        mixed = blas.dger(-0.5, rank_one, rank_one, a=(half.T @ response).T, overwrite_a=True)
        information = mixed + mixed.T
        information += self._cross[:split, :split]
        return information

    @cached_property
    def _cross(self) -> Array:
        """The curvature, but for the term of rank one that comes from dividing by N."""
        tangent = self.tangent
        # Each cell's weight in λᵀG.
        in_margins = tangent.by_cell(self.multipliers) * tangent.couples
        weights = self.ratio * tangent.couples + in_margins
        cross = tangent.cross(weights, self._residuals - in_margins)
        types = np.arange(tangent.parameters, tangent.size)
        cross[types, types] += (self.ratio + self.multipliers) * tangent.singles
        return cross

    @cached_property
    def _rank_one(self) -> Array:
        return self.household_gradient * np.sqrt(self.ratio * self.households)
