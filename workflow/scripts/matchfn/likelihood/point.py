"""Parameters and singles, in one market or in several, and what they make of each cell."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.models.family import Family
from matchfn.models.pairwise import Pairwise
from matchfn.solvers.system import System

# Of the central difference for the elasticities of a model that is not pairwise.
_STEP = 1e-5


@dataclass(frozen=True, eq=False)
class Point:
    """`value` is ℓ less the saturated ℓ, which keeps its digits.

    The cells and the types of several markets follow one another.
    """

    family: Family
    theta: Array
    log_singles: Array
    log_couples: Array
    couples: Array
    value: float
    # log(total / supply) of each type.
    residual: Array

    @property
    def markets(self) -> Sequence["MarketPoint"]:
        raise NotImplementedError

    @property
    def error(self) -> float:
        return float(np.abs(self.residual).max())

    @property
    def kappa(self) -> float:
        """ETU's κ, or the number that another model's `Continuation` names. NaN if it has none."""
        return self.family.position(self.theta)

    @cached_property
    def log_sex_ratio(self) -> Array:
        """u − v in each cell: the log of its single men over its single women."""
        return self._by_cell(lambda m: np.subtract.outer(*np.split(m.log_singles, [m.men_types])))

    @cached_property
    @np.errstate(invalid="ignore")
    def utility_gap(self) -> Array:
        """α + u − γ − v in each cell, or 0 if it is closed. Where it is positive, women bind."""
        his, hers = (self.surplus(name) for name in self.family.linear)
        gap = his - hers + self.log_sex_ratio
        return np.where(np.isfinite(gap), gap, 0)

    @cached_property
    @np.errstate(invalid="ignore")
    def men_elasticities(self) -> Array:
        """Of each cell's marriages in single men; zero where marriage is ruled out."""
        return self._by_cell(MarketPoint.elasticities)

    @property
    def men_elasticity(self) -> float:
        """That of the average marriage."""
        return float(np.average(self.men_elasticities, weights=self.couples.ravel()))

    def distance(self, other: "Point") -> float:
        """By how much the two points' elasticities differ in the average marriage."""
        apart = np.abs(self.men_elasticities - other.men_elasticities)
        return float(np.average(apart, weights=self.couples.ravel()))

    def surplus(self, name: str) -> Array:
        return self._by_cell(lambda market: getattr(market.system.model, name))

    def log_couples_with(self, moves: Mapping[str, Array]) -> Array:
        """log M in each cell, with these added to the surpluses and the singles held."""
        parts, first = [], 0
        for market in self.markets:
            system, cells = market.system, slice(first, first + market.couples.size)
            first = cells.stop
            moved = {
                name: getattr(system.model, name) + move[cells].reshape(system.shape)
                for name, move in moves.items()
            }
            values = system.model.altered(**moved).log_couples(
                *system.arguments(market.log_singles)
            )
            parts.append(system.adjusted(values).ravel())
        return np.concatenate(parts)

    def _by_cell(self, value: Callable[["MarketPoint"], Any]) -> Array:
        cells = [np.broadcast_to(value(m), m.system.shape).ravel() for m in self.markets]
        return np.concatenate(cells)


@dataclass(frozen=True, eq=False)
class MarketPoint(Point):
    """In one market, where the couples are an X by Y matrix."""

    system: System

    @property
    def markets(self) -> Sequence["MarketPoint"]:
        return (self,)

    @property
    def men_types(self) -> int:
        return self.system.shape[0]

    def elasticities(self) -> Any:
        """In the singles of all men at once."""
        system = self.system
        if isinstance(system.model, Pairwise):
            return system.on_open(system.model.linearize(*system.arguments(self.log_singles))[1])
        step = np.repeat([_STEP, 0], system.shape)
        above, below = (system.log_couples(self.log_singles + move) for move in (step, -step))
        return np.nan_to_num((above - below) / (2 * _STEP))
