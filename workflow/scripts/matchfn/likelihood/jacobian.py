"""J = d log M / dz in z = (θ, u, v). It has a row per cell, and is never formed."""

from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from scipy import sparse

from matchfn._checks import Array
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Family
from matchfn.models.pairwise import Pairwise
from matchfn.solvers.system import System


@dataclass(frozen=True)
class _Part:
    name: str
    basis: BasisMatrix
    block: slice
    slope: Array


class Jacobian:
    """A sum of parts, each a fixed sparse basis times one slope per cell."""

    # A forbidden pair gives NaN, which `_flat` discards.
    @np.errstate(invalid="ignore")
    def __init__(self, family: Family, system: System, log_singles: Array) -> None:
        self.system, self.size = system, family.size + len(log_singles)
        places = [(name, family.basis_of(name), block) for name, block in family.blocks.items()]
        # Whether u and v act on a cell through its own two types, as a surplus does.
        local = isinstance(system.model, Pairwise) or system.model.nested
        if local:
            middle = family.size + system.shape[0]
            blocks = slice(family.size, middle), slice(middle, self.size)
            places += zip("uv", family.spouses(system.shape), blocks, strict=True)
        names = [name for name, _, _ in places]
        self._first, self._second = system.model.derivatives(*system.arguments(log_singles), names)
        # By the identity of the model's arrays, several of which may be one.
        self._flats: dict[int, tuple[Any, Array]] = {}
        self._parts = [_Part(*place, self._shared(self._first[place[0]])) for place in places]
        if not local:
            # Its curvature in the singles is left out: none for Choo's model, small near a fit.
            basis = BasisMatrix(system.singles_jacobian(log_singles))
            self._parts.append(_Part("s", basis, slice(family.size, self.size), self._flat(1.0)))

    def vjp(self, weights: Array) -> Array:
        """The vector-Jacobian product, Jᵀ·weights."""
        pairs = zip(self._parts, self._weighted(weights), strict=True)
        return np.concatenate([part.basis.sums(weighted) for part, weighted in pairs])

    def jvp_in_cells(self, directions: Array, cells: Any) -> Array:
        """These rows of J, times a matrix of directions."""
        moves = (
            p.slope[cells, None] * (p.basis.matrix[cells] @ directions[p.block])
            for p in self._parts
        )
        return sum(moves, start=np.zeros(()))

    def jvp(self, direction: Array) -> Array:
        """The Jacobian-vector product, J·direction."""
        total = np.zeros(len(self._parts[0].slope))
        for part in self._parts:
            total += part.slope * part.basis.dot(direction[part.block])
        return total

    def against(self, bases: list[BasisMatrix], weights: Array) -> Array:
        """Aᵀ·diag(weights)·J, where A is these bases side by side."""
        ends = list(accumulate(basis.width for basis in bases))
        product = np.empty((ends[-1], self.size))
        for part, weighted in zip(self._parts, self._weighted(weights), strict=True):
            for basis, end in zip(bases, ends, strict=True):
                product[end - basis.width : end, part.block] = basis.cross(weighted, part.basis)
        return product

    def cross(self, weights: Array, hessian_weights: Array | None = None) -> Array:
        """Jᵀ·diag(weights)·J, less the cells' Hessians of log M, summed with their own weights."""
        cross = np.empty((self.size, self.size))
        known: dict[Any, Array] = {}
        for index, a in enumerate(self._parts):
            for b in self._parts[index:]:
                cross[a.block, b.block] = block = self._pair(a, b, weights, hessian_weights, known)
                if b is not a:
                    cross[b.block, a.block] = block.T
        return cross

    def _pair(
        self, a: _Part, b: _Part, weights: Array, hessian_weights: Array | None, known: Any = None
    ) -> Array:
        """`known` keeps the cells' weights for other pairs with the same derivatives."""
        second = self._second.get((a.name, b.name), self._second.get((b.name, a.name)))
        known = {} if known is None else known
        if (key := (frozenset([id(a.slope), id(b.slope)]), id(second))) not in known:
            known[key] = weights * a.slope * b.slope
            if hessian_weights is not None and second is not None:
                known[key] -= hessian_weights * self._shared(second)
        return a.basis.cross(known[key], b.basis)

    def _weighted(self, weights: Array) -> list[Array]:
        slopes = {id(part.slope): part.slope for part in self._parts}
        products = {key: weights * slope for key, slope in slopes.items()}
        return [products[id(part.slope)] for part in self._parts]

    def _shared(self, values: Any) -> Array:
        if id(values) not in self._flats:
            self._flats[id(values)] = values, self._flat(values)
        return self._flats[id(values)][1]

    def _flat(self, values: Any) -> Array:
        values, shape = self.system.on_open(values), self.system.shape
        return (values if np.shape(values) == shape else np.broadcast_to(values, shape)).ravel()


class NestedJacobian(Jacobian):
    """For a function defined through its own totals by nest, whose logs are w: J = J₀ + E·dw/dz.

    J₀ holds the totals, and E = ∂ log M / ∂w has two entries a row. Each total moves by the mean
    move of its cells, dw = A·J·dz, which is solved for one pair of nests at a time.
    """

    @np.errstate(invalid="ignore")
    def __init__(self, family: Family, system: Any, log_singles: Array) -> None:
        self._totals = system.model.nest_totals(*system.arguments(log_singles))
        # A pair that t closes still counts in the totals, so only the forbidden are left out.
        self._allowed = self._totals.log_couples > -np.inf
        super().__init__(family, system, log_singles)
        nests = self._totals.nests
        sides = zip(("his_nest", "her_nest"), nests.bases, strict=True)
        self._nests = [_Part(n, basis, slice(0), self._flat(self._first[n])) for n, basis in sides]
        shares = [each.ravel() for each in self._totals.shares]
        self._slopes = _weighted(nests.indicators, [part.slope for part in self._nests])
        self._means = _weighted(nests.indicators, shares)
        direct = [
            [part.basis.cross(share * part.slope, basis).T for part in self._parts]
            for share, basis in zip(shares, nests.bases, strict=True)
        ]
        self._response = self._totals.with_feedback(np.block(direct))

    def vjp(self, weights: Array) -> Array:
        return super().vjp(weights) + (weights @ self._slopes) @ self._response

    def jvp_in_cells(self, directions: Array, cells: Any) -> Array:
        through_totals = self._slopes[cells] @ (self._response @ directions)
        return super().jvp_in_cells(directions, cells) + through_totals

    def jvp(self, direction: Array) -> Array:
        return super().jvp(direction) + self._slopes @ (self._response @ direction)

    def against(self, bases: list[BasisMatrix], weights: Array) -> Array:
        weighted = [(weights * part.slope, part.basis) for part in self._nests]
        through = np.block([[basis.cross(*part) for part in weighted] for basis in bases])
        return super().against(bases, weights) + through @ self._response

    def cross(self, weights: Array, hessian_weights: Array | None = None) -> Array:
        multipliers = np.zeros(len(self._response))
        if hessian_weights is not None:
            # The totals are curved in z too: their equations enter as in a Lagrangian.
            multipliers = self._totals.with_feedback(
                hessian_weights @ self._slopes, transposed=True
            )
            by_cell = self._means @ multipliers
            weights, hessian_weights = weights - by_cell, hessian_weights + by_cell
        half = np.block(
            [
                [self._pair(a, b, weights, hessian_weights).T for a in self._parts]
                for b in self._nests
            ]
        )
        among = self._slopes.T @ self._slopes.multiply(weights[:, None])
        half += (among + sparse.diags_array(multipliers)) @ self._response / 2
        through = self._response.T @ half
        return super().cross(weights, hessian_weights) + through + through.T

    def _flat(self, values: Any) -> Array:
        return np.where(self._allowed, values, 0).ravel()


def jacobian_of(family: Family, system: System, log_singles: Array) -> Jacobian:
    kind = NestedJacobian if system.model.nested else Jacobian
    return kind(family, system, log_singles)


def _weighted(indicators: Any, by_side: list[Array]) -> Any:
    """The indicators of each cell's two groups, with these values in place of the ones."""
    entries = np.column_stack(by_side).ravel(), indicators.indices, indicators.indptr
    return sparse.csr_array(entries, shape=indicators.shape)
