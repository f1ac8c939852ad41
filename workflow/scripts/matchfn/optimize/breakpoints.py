"""Moves of one indicator at a time, between maxima that Newton's method cannot cross.

In its own lead, an indicator's likelihood has a maximum for each breakpoint that parts its cells
between the two sides, and a plateau at either end. A scan with the singles held finds the best.
The indicators of one factor, such as the husband's age, share no cell and are scanned together.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.models.family import Family
from matchfn.optimize.starts import Starts

_QUANTILES = np.array([0.002, 0.01, 0.03, *np.linspace(0.07, 0.93, 13), 0.97, 0.99, 0.998])


@dataclass(frozen=True, eq=False)
class Factor:
    """Disjoint indicators: each cell's, or −1, and for each side their coefficients by rows."""

    levels: Any
    coefficients: list[Array]


def factors(starts: Starts, family: Family) -> list[Factor]:
    """The basis's runs of disjoint 0-1 columns, each with the reference level that it omits."""
    columns = sparse.csc_array(family.basis.matrix)
    cells, width = columns.shape
    runs: list[tuple[Any, list[int]]] = []
    for column in range(width):
        span = slice(*columns.indptr[column : column + 2])
        if np.all(columns.data[span] == 1):
            if not runs or (runs[-1][0][columns.indices[span]] >= 0).any():
                runs.append((np.full(cells, -1), []))
            runs[-1][0][columns.indices[span]] = len(runs[-1][1])
            runs[-1][1].append(column)
    sides = [starts.regression(family.design(name)) for name in family.linear]
    constants = [side(np.ones(cells)) for side in sides]
    maps = [side.columns_of(family.basis).T for side in sides]
    has_constant = starts.moments(family.basis.matrix @ constants[0])[1] < 1e-6
    found = []
    for levels, members in runs:
        if has_constant:
            levels[levels < 0] = len(members)
        # Large ones are too tied to the others to move alone.
        levels[np.bincount(levels + 1)[levels + 1] > cells / 4] = -1
        rows = zip(maps, constants, strict=True)
        coefficients = [np.vstack([m[members], one - m[members].sum(axis=0)]) for m, one in rows]
        found += [Factor(levels, coefficients)] if levels.max() >= 0 else []
    return found


class Scan:
    """Each of a factor's leads shifted by a row of `shifts`, at the level that keeps its marriages.

    `gains` is what each shift adds to the likelihood.
    """

    def __init__(self, point: Point, factor: Factor, counts: Array) -> None:
        self._factor, self._size = factor, point.family.size
        couples = point.couples.ravel()
        cells = np.flatnonzero((factor.levels >= 0) & (couples > 0))
        cells = cells[np.lexsort([point.lead[cells], factor.levels[cells]])]
        self.levels, firsts, rows, sizes = np.unique(
            factor.levels[cells], return_index=True, return_inverse=True, return_counts=True
        )
        lead, lasts = point.lead[cells], firsts + sizes - 1
        shares = couples[cells] / np.add.reduceat(couples[cells], firsts)[rows]
        places = np.searchsorted(np.cumsum(shares), np.arange(len(firsts))[:, None] + _QUANTILES)
        # The slack side still counts a little, and the further the softer the bend is.
        width = point.position if point.position > 0 else 1.0
        beyond = width * np.arange(2, 3 + 1.5 * max(np.log(width), 0))
        breakpoints = [
            np.zeros((len(firsts), 1)),
            lead[places.clip(firsts[:, None], lasts[:, None])],
            lead[firsts, None] - beyond,
            lead[lasts, None] + beyond,
        ]
        self.shifts = np.sort(-np.hstack(breakpoints)) * (sizes > 1)[:, None]

        def change(his: Array, hers: Array) -> Array:
            moves = np.zeros((2, len(couples)))
            moves[:, cells] = his, hers
            moved = point.log_couples_with(dict(zip(point.family.linear, moves, strict=True)))
            return moved[cells] - point.log_couples.ravel()[cells]

        changes = np.array([change(half, -half) for half in self.shifts.T[:, rows] / 2])
        peaks = np.maximum.reduceat(changes, firsts, axis=1)
        levels = -peaks - np.log(
            np.add.reduceat(np.exp(changes - peaks[:, rows]) * shares, firsts, 1)
        )
        self.gains = np.add.reduceat((changes + levels[:, rows]) * counts[cells], firsts, axis=1).T
        self._rises = (
            levels.T / np.add.reduceat(change(*[np.ones(len(cells))] * 2) * shares, firsts)[:, None]
        )

    def move(self, rows: Any, places: Any) -> Array:
        """The change of θ that takes each of these rows' indicators to its place."""
        rise, half = self._rises[rows, places], self.shifts[rows, places] / 2
        his, hers = (side[self.levels[rows]] for side in self._factor.coefficients)
        move = np.append((rise + half) @ his, (rise - half) @ hers)
        return np.append(move, np.zeros(self._size - len(move)))

    def other_peaks(self, depth: float) -> Iterator[tuple[int, int]]:
        """Rows and places of the peaks that a valley this deep parts from the present place."""
        for row, (shifts, gains) in enumerate(zip(self.shifts, self.gains, strict=True)):
            shifts, places = np.unique(shifts, return_index=True)
            for peak in other_peaks(gains[places], int(np.abs(shifts).argmin()), depth):
                yield row, places[peak]


def other_peaks(gains: Array, here: int, depth: float) -> list[int]:
    """Highest first."""
    around = np.concatenate([[-np.inf], gains, [-np.inf]])
    peaks = np.flatnonzero((gains > around[:-2]) & (gains >= around[2:])).tolist()
    return [
        peak
        for peak in sorted(peaks, key=lambda peak: -gains[peak])
        if gains[min(peak, here) : max(peak, here) + 1].min() < gains[peak] - depth
    ]
