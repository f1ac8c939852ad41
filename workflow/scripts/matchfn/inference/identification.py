"""Which parameters the data determine, from the null space of Fisher's information.

A parameter is locally identified where the information has no null direction that moves it
(Rothenberg, 1971).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import linalg

from matchfn._checks import Array, Indices, Mask
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.likelihood.separation import ClosedBasis
from matchfn.likelihood.tangent import Tangent
from matchfn.models.basis import BasisMatrix

# A direction is null if its information is below the sum of two floors. The first, a share of its
# marriages, is rounding. The second, a share of all households for a unit of surplus, is a hundred
# times what is left when a search towards infinity stops.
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
    """`information` is Fisher's at the point, and `tangents` has one for each market."""

    def __init__(
        self, likelihood: Likelihood, point: Point, information: Array, tangents: Sequence[Tangent]
    ) -> None:
        self._likelihood, self._family, self._point = likelihood, likelihood.family, point
        self._information, self._tangents = information, tangents
        theta, (lower, upper) = point.theta, likelihood.bounds
        # Positive parameters are compared in logs.
        self._units = np.where(lower > 0, theta, 1.0)
        self._free = (lower < theta) & (theta < upper)
        self._split = self._divide(information)
        self.determined = self._split.determined

    def determined_among(self, place: Indices) -> int:
        """How many combinations of these parameters alone the data determine."""
        if len(place) == len(self._free):
            return self.determined.shape[1]
        return self._count_determined(self._directions[place[self._free[place]]])

    def determines(self, combinations: Array) -> bool:
        """Whether the data determine all that these independent rows of weights on θ span."""
        return self._count_determined(combinations @ self._directions) == len(combinations)

    def coordinates(self, moves: Array) -> Array:
        """Of these moves of θ, a column each, in the determined directions."""
        return self.determined.T @ self._information @ moves

    def drift(self, gradients: Array) -> Array:
        """How far quantities with these gradients move, for a costless unit of surplus."""
        squares = ((self._split.null.T @ gradients) ** 2).sum(axis=0)
        return np.sqrt(squares * _VANISHED * self._likelihood.total)

    @cached_property
    def status(self) -> list[str]:
        """For each parameter: estimated, infinite, flat, collinear or bound."""
        family = self._family
        status: Any = np.where(self._split.estimable, "estimated", "flat").astype(object)
        if self._split.null.size:
            status[self._diverging() & (status == "flat")] = "infinite"
            for name in family.linear:
                null, used = self._null_spaces[family.basis_of(name)]
                status[family.blocks[name]][((null**2).sum(axis=1) > 1e-9) & used] = "collinear"
        status[~self._free] = "bound"
        status[np.isinf(self._point.theta) & np.isinf(family.bounds[0])] = "infinite"
        for each, place in self._likelihood.markets:
            for name in family.linear:
                basis = each.family.basis_of(name)
                if isinstance(basis, ClosedBasis):
                    status[place[each.family.blocks[name]][basis.infinite]] = "infinite"
        return list(status)

    def unpredictable(self) -> Mask:
        """The cells whose surplus does not follow from those in which marriage occurs."""
        family, moves = self._family, []
        for name in family.linear:
            basis = family.basis_of(name)
            # An infinite coefficient is known well enough: its cells stay empty.
            finite = np.isfinite(self._point.theta[family.blocks[name]])
            moves.append(
                basis.matrix @ ((finite * _scale(basis))[:, None] * self._null_spaces[basis][0])
            )
            undetermined = [
                getattr(each.family.basis_of(name), "undetermined", np.zeros(len(each.counts)))
                for each, _ in self._likelihood.markets
            ]
            moves.append(np.concatenate(undetermined)[:, None])
        return np.abs(np.hstack(moves)).max(axis=1, initial=0) > 1e-6

    @property
    def _directions(self) -> Array:
        return np.hstack([self.determined, self._split.null])

    def _count_determined(self, moves: Array) -> int:
        """Among the combinations of some quantities, which move so along the `_directions`."""
        if not moves.size:
            return 0
        # As for one parameter, a combination counts if the determined directions give it more
        # variance than the null ones. The squared singular values are those shares.
        combinations = np.linalg.qr(moves.T)[0][: self.determined.shape[1]]
        return int((np.linalg.svd(combinations, compute_uv=False) ** 2 > 0.5).sum())

    def _divide(self, information: Array) -> _Split:
        kept, units = np.ix_(self._free, self._free), self._units[self._free, None]
        values, vectors = linalg.eigh(units * information[kept] * units.T, self._floor[kept])
        directions = np.zeros((len(self._free), len(values)))
        directions[self._free] = units * vectors
        above = values > 1
        return _Split(directions[:, above] / np.sqrt(values[above]), directions[:, ~above])

    @cached_property
    def _floor(self) -> Array:
        likelihood = self._likelihood

        def floor(basis: BasisMatrix) -> Array:
            rounding = _ROUNDING * likelihood.marriages * likelihood.spread(basis)
            return rounding + np.diag(_VANISHED * likelihood.total * basis.reach**2)

        return likelihood.across_blocks(self._point, floor)

    def _diverging(self) -> Mask:
        """Those that would be determined, if the households that the fit empties had any weight."""
        total, information = self._likelihood.total, self._information.copy()
        gone = 100 * _VANISHED * total
        for tangent, (_, place) in zip(self._tangents, self._likelihood.markets, strict=True):
            # With two surpluses, a cell also empties where one of them has stopped mattering.
            couples = (tangent.couples > 0) & (tangent.couples < gone)
            cross = tangent.cross(np.where(couples & (len(self._family.linear) == 1), 1.0, 0))
            types = np.arange(tangent.parameters, tangent.size)
            cross[types, types] += (tangent.singles < gone) & tangent.system.present
            weighted = tangent.reduced(tangent.reduced(cross).T) * total / len(tangent.couples)
            information[np.ix_(place, place)] += weighted
        return self._divide(information).estimable

    @cached_property
    def _null_spaces(self) -> dict[BasisMatrix, tuple[Array, Mask]]:
        """Each scaled basis's null space where marriage can occur, and the columns in use there."""
        found, possible = {}, (self._point.couples.ravel() > 0).astype(float)
        for basis in set(map(self._family.basis_of, self._family.linear)):
            moments, scale = basis.cross(possible, basis), _scale(basis)
            values, vectors = linalg.eigh(scale[:, None] * moments * scale)
            found[basis] = vectors[:, values < 1e-13 * values[-1]], np.diag(moments) > 0
        return found


def _scale(basis: BasisMatrix) -> Array:
    return 1 / np.where(basis.reach > 0, basis.reach, 1)
