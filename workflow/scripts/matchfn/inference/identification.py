"""Which parameters the data determine, from the null space of Fisher's information."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from matchfn._checks import Array, Mask
from matchfn.likelihood.households import Expansion, Likelihood
from matchfn.optimize.metric import side_weights

# A direction is null if its information is below the sum of two floors. The first, a share of its
# marriages, is rounding. The second, a share of all households for a unit of surplus, is a hundred
# times what is left when a climb towards infinity stops.
_ROUNDING, _VANISHED = 1e-10, 1e-11


@dataclass(frozen=True, eq=False)
class _Split:
    """Directions in θ. `determined` ones have unit information, and `null` ones a unit floor."""

    determined: Array
    null: Array

    @property
    def estimable(self) -> Mask:
        """A parameter is not, if the null directions would add more variance than the others."""
        return (self.null**2).sum(axis=1) < (self.determined**2).sum(axis=1)


class Identification:
    def __init__(self, likelihood: Likelihood, fisher: Expansion) -> None:
        self._likelihood, self._fisher = likelihood, fisher
        theta, (lower, upper) = fisher.point.theta, likelihood.family.bounds
        # Positive parameters are compared in logs.
        self._units = np.where(lower > 0, theta, 1.0)
        self._free = (lower < theta) & (theta < upper)
        self._split = self._divide(fisher.information)
        self.determined = self._split.determined

    def drift(self, gradients: Array) -> Array:
        """How far quantities with these gradients move, for a costless unit of surplus."""
        squares = ((self._split.null.T @ gradients) ** 2).sum(axis=0)
        return np.sqrt(squares * _VANISHED * self._likelihood.total)

    @cached_property
    def status(self) -> list[str]:
        """For each parameter: estimated, infinite, flat, collinear or bound."""
        family = self._likelihood.family
        status: Any = np.where(self._split.estimable, "estimated", "flat").astype(object)
        if self._split.null.size:
            status[self._escaping() & (status == "flat")] = "infinite"
            unseen, used = self._unseen
            columns = np.tile(((unseen**2).sum(axis=1) > 1e-9) & used, len(family.linear))
            status[np.flatnonzero(columns)] = "collinear"
        status[~self._free] = "bound"
        status[np.isinf(self._fisher.point.theta) & np.isinf(family.bounds[0])] = "infinite"
        return list(status)

    def unpredictable(self) -> Mask:
        """The cells whose surplus does not follow from those in which marriage occurs."""
        family, unseen = self._likelihood.family, self._unseen[0]
        # An infinite coefficient is known well enough: its cells stay empty.
        finite = np.isfinite(self._fisher.point.theta[: family.basis.width])
        moves = family.basis.matrix @ ((finite * self._scale)[:, None] * unseen)
        return np.abs(moves).max(axis=1, initial=0) > 1e-6

    def _divide(self, information: Array) -> _Split:
        kept, units = np.ix_(self._free, self._free), self._units[self._free, None]
        values, vectors = linalg.eigh(units * information[kept] * units.T, self._floor[kept])
        directions = np.zeros((len(self._free), len(values)))
        directions[self._free] = units * vectors
        above = values > 1
        return _Split(directions[:, above] / np.sqrt(values[above]), directions[:, ~above])

    @cached_property
    def _floor(self) -> Array:
        likelihood, family = self._likelihood, self._likelihood.family
        vanished = _VANISHED * likelihood.total
        surplus = _ROUNDING * likelihood.marriages * likelihood.basis_spread
        surplus += np.diag(vanished * family.reach**2)
        sides = np.kron(side_weights(likelihood, self._fisher.point), surplus)
        scalars = (vanished + _ROUNDING * likelihood.marriages) * np.eye(len(family.free))
        return linalg.block_diag(sides, scalars)

    def _escaping(self) -> Mask:
        """Those that would be determined, if the households that the fit empties had any weight."""
        tangent, total = self._fisher.tangent, self._likelihood.total
        gone = 100 * _VANISHED * total
        # With α and γ, a cell also empties where one of them has stopped mattering.
        couples = (tangent.couples > 0) & (tangent.couples < gone)
        cross = tangent.cross(
            np.where(couples & (len(self._likelihood.family.linear) == 1), 1.0, 0)
        )
        types = np.arange(tangent.parameters, tangent.size)
        cross[types, types] += (tangent.singles < gone) & tangent.system.present
        weighted = tangent.reduced(tangent.reduced(cross).T) * total / len(tangent.couples)
        return self._divide(self._fisher.information + weighted).estimable

    @cached_property
    def _unseen(self) -> tuple[Array, Mask]:
        """The scaled basis's null space where marriage can occur, and the columns in use there."""
        basis = self._likelihood.family.basis
        moments = basis.cross((self._fisher.tangent.couples > 0).astype(float), basis)
        values, vectors = linalg.eigh(self._scale[:, None] * moments * self._scale)
        return vectors[:, values < 1e-13 * values[-1]], np.diag(moments) > 0

    @property
    def _scale(self) -> Array:
        reach = self._likelihood.family.reach
        return 1 / np.where(reach > 0, reach, 1)
