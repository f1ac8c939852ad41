"""The exact gradient and Hessian of one market's likelihood.

The margins G = singles + marriages − supplies are constraints, with multipliers λ: L = ℓ − λᵀG.
"""

from functools import cached_property

import numpy as np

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
        self._surprise = np.zeros_like(tangent.couples)
        singles_surprise = np.zeros_like(tangent.singles)
        if not expected:
            self._surprise = likelihood.observed.couples.ravel() - self.ratio * tangent.couples
            singles_surprise = likelihood.observed.singles - self.ratio * tangent.singles
        # ∂ℓ/∂z, and the λ at which L is stationary in the singles.
        self.score = self._pull(self._surprise, singles_surprise)
        self.multipliers = tangent.solve_transposed(self.score[tangent.parameters :])

    @cached_property
    def gradient(self) -> Array:
        return self.tangent.reduced(self.score)

    @cached_property
    def household_gradient(self) -> Array:
        """d log N / dz."""
        return self._pull(self.tangent.couples, self.tangent.singles) / self.households

    @cached_property
    def curvature(self) -> Array:
        """Minus the Hessian of L in z: with the constraints' Jacobian, it makes the paper's JZ."""
        return self._cross - self._spread[:, None] * self._spread

    def pressure(self, shift: Array) -> Array:
        """The curvature times a move of the singles alone."""
        singles = slice(self.tangent.parameters, None)
        return shift @ self._cross[singles] - (shift @ self._spread[singles]) * self._spread

    @cached_property
    def information(self) -> Array:
        """Zᵀ·curvature·Z for Z = dz/dθ, as a matrix plus its transpose."""
        tangent, split = self.tangent, self.tangent.parameters
        response, among = tangent.response, self._cross[split:, split:]
        half = self._cross[split:, :split].copy()
        if tangent.pairwise:
            # Within a side, the singles' block is diagonal.
            men = tangent.system.shape[0]
            half += np.diag(among)[:, None] / 2 * response
            half[:men] += among[:men, men:] @ response[men:]
        else:
            half += among @ response / 2
        spread = tangent.reduced(self._spread)
        mixed = half.T @ response
        mixed -= spread[:, None] * (spread / 2)
        information = mixed + mixed.T
        information += self._cross[:split, :split]
        return information

    @cached_property
    def _cross(self) -> Array:
        """The curvature, but for the term of rank one that comes from dividing by N."""
        tangent = self.tangent
        priced = tangent.by_cell(self.multipliers) * tangent.couples
        cross = tangent.cross(self.ratio * tangent.couples + priced, self._surprise - priced)
        types = np.arange(tangent.parameters, tangent.size)
        cross[types, types] += (self.ratio + self.multipliers) * tangent.singles
        return cross

    @cached_property
    def _spread(self) -> Array:
        return self.household_gradient * np.sqrt(self.ratio * self.households)

    def _pull(self, couples: Array, singles: Array) -> Array:
        pulled = self.tangent.vjp(couples)
        pulled[self.tangent.parameters :] += singles
        return pulled
