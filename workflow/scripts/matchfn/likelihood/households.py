"""The likelihood of observed households: ℓ = Σ μ̂ log(μ / N) over couples and singles.

N is the model's number of households.
"""

import copy
from abc import ABC, abstractmethod
from collections.abc import Callable, Sequence
from itertools import product
from typing import Any, Self

import numpy as np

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
        return self.across_blocks(point, lambda basis: self._moments(basis, empty, 1e-9))

    def spread(self, basis: BasisMatrix) -> Array:
        """The basis's second moments over marriages.

        Empty cells and collinear columns count a little, so that every direction has a length.
        """
        if basis not in self._spreads:
            self._spreads[basis] = self._moments(basis, 1.0, 1e-3)
        return self._spreads[basis]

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
        whole = np.zeros((family.size, family.size))
        for name, block in family.blocks.items():
            whole[block, block] = form(family.basis_of(name))
        if self._sides is not None:
            weights = point.markets[0].system.model.side_metric(point.men_elasticity)
            if weights is not None:
                own, sides = form(family.basis), [family.blocks[name] for name in family.linear]
                for a, b in product(range(2), repeat=2):
                    np.multiply(weights[a, b], own, out=whole[sides[a], sides[b]])
        return whole
