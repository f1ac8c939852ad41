"""The likelihood of observed households: ℓ = Σ μ̂ log(μ / N) over couples and singles.

N is the model's number of households.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, Self

import numpy as np
from scipy import linalg

from matchfn._checks import Array, Mask
from matchfn.likelihood.point import Point
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Family
from matchfn.optimize.objective import LocalModel
from matchfn.solvers.equilibrium import TOLERANCE

# A cell has vanished once the log of its share of all marriages is below minus this.
_VANISHED = 60.0
# The squared length of a step that moves one coefficient's utility gap by κ.
_LONE_MOVE = 0.3


class Likelihood(ABC):
    """An Objective over the cells of one market or several: what starts and inference work on."""

    family: Family
    observed: Any
    # The observed marriages in each cell, and the cells in which both types have people.
    counts: Array
    peopled: Mask
    # Finite even where nobody stays single, as a start must be.
    observed_log_singles: Array
    # The number of households, and the ℓ of a perfect fit.
    total: float
    saturated: float

    def __init__(self, family: Family, counts: Array, peopled: Mask) -> None:
        self.family, self.counts, self.peopled = family, counts, peopled
        self.marriages = float(counts.sum())
        self._spreads: dict[BasisMatrix, Array] = {}
        self._null_forms: dict[BasisMatrix, Array] = {}

    @property
    @abstractmethod
    def markets(self) -> Sequence[tuple[Any, Any]]:
        """Each market's own likelihood, and the places in θ of its parameters."""

    @abstractmethod
    def at(self, theta: Array, log_singles: Array) -> Point:
        """The point, whether or not its margins hold."""

    @abstractmethod
    def solved(self, theta: Array, guess: Array | None = None) -> Point | None:
        """The equilibrium at θ, or None if it was not reached or makes the data impossible."""

    @abstractmethod
    def expand(self, point: Any) -> LocalModel: ...

    def of(self, family: Family) -> Self:
        """The likelihood of another family on the same basis."""
        other = copy.copy(self)
        other.family = family
        return other

    @property
    def bounds(self) -> tuple[Array, Array]:
        return self.family.bounds

    @property
    def unit(self) -> float:
        return self.marriages

    def linear_pairs(self, point: Point) -> tuple[Any, Any] | None:
        """Raising both sides' surpluses alike raises log M by as much, whatever the utility gap.

        At a small κ the long steps that this allows would leap onto plateaus.
        """
        return self._sides if point.kappa > 1 else None

    @property
    def _sides(self) -> tuple[Any, Any] | None:
        """The places in θ of the two sides' coefficients, if they have one basis."""
        family = self.family
        if not family.two_sided or family.basis_of(family.linear[1]) is not family.basis:
            return None
        first, second = (np.arange(family.size)[family.blocks[name]] for name in family.linear)
        return first, second

    def restored(self, point: Point) -> Point | None:
        return point if point.error <= TOLERANCE else self.solved(point.theta, point.log_singles)

    def metric(self, point: Point) -> Array:
        """A step's length is how far it moves the surplus of the average marriage."""
        depth = np.log(self.marriages) - point.log_couples.ravel()
        if not (self.peopled & (depth > _VANISHED) & (depth < np.inf)).any():
            return self._with_cost_of_lone_moves(point, self.across_blocks(point, self.spread))
        # Near separation, as in the corners of a tensor spline, the maximum sinks some empty cells
        # by millions of units. So a cell counts less, the further it has sunk.
        empty = 1 / (1 + np.fmax(depth - _VANISHED / 3, 0)) ** 2
        return self.across_blocks(
            point,
            lambda basis: self._moments(basis, empty, 1e-9) + self._null_form(basis, empty > 0),
        )

    def spread(self, basis: BasisMatrix) -> Array:
        """The basis's second moments over marriages.

        Empty cells and collinear columns count a little, so that every direction has a length.
        """
        if basis not in self._spreads:
            self._spreads[basis] = self._moments(basis, 1.0, 1e-3)
        return self._spreads[basis]

    def _null_form(self, basis: BasisMatrix, is_open: Mask) -> Array:
        """A quadratic form that gives a length to the directions that move no open cell.

        Collinear columns make such directions. The curvature along them is rounding error, which
        over a tiny length would look large, and the damping for it would cripple every step.
        """
        if basis not in self._null_forms:
            moments = basis.cross((is_open & self.peopled).astype(float), basis)
            sizes = np.sqrt(np.where(np.diag(moments) > 0, np.diag(moments), 1))
            values, vectors = linalg.eigh(moments / np.outer(sizes, sizes))
            # Orthonormal in the columns' own lengths, so that a step moves them the least.
            lengths = np.sqrt(np.diag(self.spread(basis)))[:, None]
            null = vectors[:, values < 1e-13 * values[-1]] / sizes[:, None]
            null = lengths * np.linalg.qr(lengths * null)[0]
            self._null_forms[basis] = null @ null.T
        return self._null_forms[basis]

    def _with_cost_of_lone_moves(self, point: Point, metric: Array) -> Array:
        """On the long ridges, a thin indicator would else take the whole step, and overshoot."""
        continuation, sides = self.family.continuation, self._sides
        if continuation and sides and point.kappa > continuation.easy[1]:
            # cost · (α's coefficient − γ's)², for each column of the basis.
            cost = _LONE_MOVE * (self.family.reach / point.kappa) ** 2
            his, hers = sides
            metric[his, his] += cost
            metric[hers, hers] += cost
            metric[his, hers] -= cost
            metric[hers, his] -= cost
        return metric

    def _moments(self, basis: BasisMatrix, empty: Array | float, ridge: float) -> Array:
        """Each cell weighs its share of the marriages, and `empty` hundredths of a mean cell."""
        shares = self.counts / self.marriages
        moments = basis.cross(shares + 0.01 * shares.mean() * empty, basis)
        own = np.diag(moments)
        return moments + np.diag(np.where(own > 0, ridge * own, 1e-3 * shares.mean()))

    def across_blocks(self, point: Point, form: Callable[[BasisMatrix], Array]) -> Array:
        """A quadratic form in θ, from one for each basis and the model's between its two sides."""
        family = self.family
        forms = {basis: form(basis) for basis in set(map(family.basis_of, family.blocks))}
        whole = np.zeros((family.size, family.size))
        for name, block in family.blocks.items():
            whole[block, block] = forms[family.basis_of(name)]
        if (weights := self._side_metric(point)) is not None:
            sides = [family.blocks[name] for name in family.linear]
            for a, b in product(range(2), repeat=2):
                np.multiply(weights[a, b], forms[family.basis], out=whole[sides[a], sides[b]])
        return whole

    def _side_metric(self, point: Point) -> Array | None:
        model = point.markets[0].system.model
        # The elasticity takes a pass over the cells, so first see whether the model needs it.
        if self._sides is None or model.side_metric(0.5) is None:
            return None
        return model.side_metric(point.men_elasticity)
