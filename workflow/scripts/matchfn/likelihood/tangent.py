"""How couples and singles move with the parameters and the supplies: Theorem 2.

Derivatives are in z = (θ, u, v). `vjp`, `jvp`, `jvp_in_cells` and `cross` are the products of
J = d log M / dz that `Jacobian` describes.
"""

from functools import cached_property

import numpy as np
from scipy.linalg import lapack

from matchfn._checks import Array
from matchfn.likelihood.jacobian import jacobian_of
from matchfn.models.family import Family
from matchfn.models.pairwise import Pairwise
from matchfn.solvers.system import System


class Tangent:
    """The first and second derivatives of the couples at one point."""

    def __init__(self, family: Family, system: System, log_singles: Array, couples: Array) -> None:
        self.system = system
        self.couples = couples.ravel()
        self.log_singles, self.singles = log_singles, np.exp(log_singles)
        self.totals = self.singles + np.concatenate([couples.sum(axis=1), couples.sum(axis=0)])
        self.parameters = family.size
        self.size = family.size + len(log_singles)
        self._spouses = family.spouses(system.shape)
        self.pairwise = isinstance(system.model, Pairwise)
        self._jacobian = jacobian = jacobian_of(family, system, log_singles)
        self.vjp, self.jvp_in_cells = jacobian.vjp, jacobian.jvp_in_cells
        self.jvp, self.cross = jacobian.jvp, jacobian.cross

    def by_cell(self, by_type: Array) -> Array:
        """For each cell, the husband's value plus the wife's."""
        men, women = np.split(by_type, [self.system.shape[0]])
        return (men[:, None] + women).reshape(-1, *by_type.shape[1:])

    @cached_property
    def constraints(self) -> Array:
        """The Jacobian of the margins in z. Its last columns are the paper's Δ, in log singles."""
        jacobian = self._jacobian.against(self._spouses, self.couples)
        types = np.arange(len(self.singles))
        jacobian[types, self.parameters + types] += self.singles
        return jacobian

    @cached_property
    def response(self) -> Array:
        """d(u, v) / dθ at fixed supplies."""
        return -self.solve(self.constraints[:, : self.parameters])

    def solve(self, changes: Array) -> Array:
        """Δ⁻¹·changes: how the log singles answer changes in the supplies."""
        columns = changes.reshape(len(changes), -1) / self.totals[:, None]
        return self._inverse.apply(columns).reshape(changes.shape)

    def solve_transposed(self, gradients: Array) -> Array:
        """Δ⁻ᵀ·gradients: from gradients in the log singles to gradients in the supplies."""
        columns = self._inverse.apply_transposed(gradients.reshape(len(gradients), -1))
        return (columns / self.totals[:, None]).reshape(gradients.shape)

    def lifted(self, directions: Array) -> Array:
        """Directions in θ, as directions in z along which the margins hold."""
        return np.concatenate([directions, self.response @ directions])

    def reduced(self, gradients: Array) -> Array:
        """Gradients in z, as gradients in θ along the equilibrium."""
        return gradients[: self.parameters] + self.response.T @ gradients[self.parameters :]

    @cached_property
    def _inverse(self) -> "_Inverse":
        # Rows are scaled by mass, which may span many orders of magnitude.
        scaled = self.constraints[:, self.parameters :] / self.totals[:, None]
        scaled.flat[:: len(scaled) + 1] += 1e-15
        return _Inverse(scaled, self.system.shape[0] if self.pairwise else 0)


class _Inverse:
    """The inverse of a matrix whose first `split` rows and columns make a diagonal block.

    Only that block's Schur complement is inverted, and the whole inverse is never formed.
    """

    def __init__(self, matrix: Array, split: int) -> None:
        self._split, self._own = split, np.diag(matrix)[:split, None]
        self._his, self._hers = matrix[:split, split:] / self._own, matrix[split:, :split]
        complement = matrix[split:, split:] - self._hers @ self._his
        # LAPACK directly: a poor condition is expected, and the local search judges the step.
        factors, pivots, _ = lapack.dgetrf(complement.T, overwrite_a=True)
        inverse, _ = lapack.dgetri(factors, pivots, lwork=64 * len(matrix), overwrite_lu=True)
        self._corner = inverse.T

    def apply(self, columns: Array) -> Array:
        """Overwrites the columns."""
        first, rest = columns[: self._split], columns[self._split :]
        first /= self._own
        np.matmul(self._corner, rest - self._hers @ first, out=rest)
        first -= self._his @ rest
        return columns

    def apply_transposed(self, columns: Array) -> Array:
        first, rest = columns[: self._split], columns[self._split :]
        rest = self._corner.T @ (rest - self._his.T @ first)
        return np.concatenate([(first - self._hers.T @ rest) / self._own, rest])
