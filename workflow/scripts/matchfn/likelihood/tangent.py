"""How couples and singles move with the parameters and the supplies: Theorem 2.

Derivatives are in z = (θ, u, v). J = d log M / dz has a row per cell and is never formed: it is a
sum of parts, each a fixed sparse design times one slope per cell.
"""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy.linalg import lapack

from matchfn._checks import Array
from matchfn.models.design import Design
from matchfn.models.family import Family
from matchfn.models.function import Pairwise
from matchfn.solvers.system import System


@dataclass(frozen=True)
class _Part:
    name: str
    design: Design
    block: slice
    slope: Array


class Tangent:
    """The first and second derivatives of the couples at one point."""

    # A forbidden pair gives NaN, which `_flat` discards.
    @np.errstate(invalid="ignore")
    def __init__(self, family: Family, system: System, log_singles: Array, couples: Array) -> None:
        self.system = system
        self.couples = couples.ravel()
        self.singles = np.exp(log_singles)
        self.totals = self.singles + np.concatenate([couples.sum(axis=1), couples.sum(axis=0)])
        self.parameters = family.size
        self.size = family.size + len(log_singles)
        self._spouses = family.spouses(system.shape)
        places = [(name, family.design(name), block) for name, block in family.blocks.items()]
        self.pairwise = isinstance(system.model, Pairwise)
        if self.pairwise:
            middle = family.size + system.shape[0]
            blocks = slice(family.size, middle), slice(middle, self.size)
            places += zip("uv", self._spouses, blocks, strict=True)
        names = [name for name, _, _ in places]
        first, self._second = system.model.derivatives(*system.arguments(log_singles), names)
        self._parts = [_Part(*place, self._flat(first[place[0]])) for place in places]
        if not self.pairwise:
            # Its curvature in the singles is left out: none for Choo's model, small near a fit.
            design = Design(system.singles_jacobian(log_singles))
            self._parts.append(_Part("s", design, slice(family.size, self.size), self._flat(1.0)))

    def pull(self, weights: Array) -> Array:
        """Jᵀ·weights."""
        return np.concatenate([p.design.transposed @ (weights * p.slope) for p in self._parts])

    def push(self, directions: Array, cells: Any) -> Array:
        """These rows of J, times a matrix of directions."""
        moves = (
            p.slope[cells, None] * (p.design.matrix[cells] @ directions[p.block])
            for p in self._parts
        )
        return sum(moves, start=np.zeros(()))

    def along(self, direction: Array) -> Array:
        """J·direction, without the copies that choosing rows makes."""
        moves = (p.slope * (p.design.matrix @ direction[p.block]) for p in self._parts)
        return sum(moves, start=np.zeros(()))

    def cross(self, weights: Array, bends: Array | None = None) -> Array:
        """Jᵀ·diag(weights)·J, less the Hessians of log M summed with the weights `bends`."""
        cross = np.empty((self.size, self.size))
        for index, a in enumerate(self._parts):
            weighted = weights * a.slope
            for b in self._parts[index:]:
                cell_weights = weighted * b.slope
                second = self._second.get((a.name, b.name), self._second.get((b.name, a.name)))
                if bends is not None and second is not None:
                    cell_weights -= bends * self._flat(second)
                cross[a.block, b.block] = block = a.design.cross(cell_weights, b.design)
                cross[b.block, a.block] = block.T
        return cross

    def by_cell(self, by_type: Array) -> Array:
        """For each cell, the husband's value plus the wife's."""
        men, women = np.split(by_type, [self.system.shape[0]])
        return (men[:, None] + women).reshape(-1, *by_type.shape[1:])

    @cached_property
    def constraints(self) -> Array:
        """The Jacobian of the margins in z. Its last columns are the paper's Δ, in log singles."""
        weighted = [(self.couples * part.slope, part.design) for part in self._parts]
        jacobian = np.block([[side.cross(*part) for part in weighted] for side in self._spouses])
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

    def _flat(self, values: Any) -> Array:
        return np.broadcast_to(self.system.on_open(values), self.system.shape).ravel()


class _Inverse:
    """The inverse of a matrix whose first `split` rows and columns make a diagonal block.

    Only that block's Schur complement is inverted, and the whole inverse is never formed.
    """

    def __init__(self, matrix: Array, split: int) -> None:
        self._split, self._own = split, np.diag(matrix)[:split, None]
        self._his, self._hers = matrix[:split, split:] / self._own, matrix[split:, :split]
        complement = matrix[split:, split:] - self._hers @ self._his
        # LAPACK directly: a poor condition is expected, and the climb judges the step.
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
