"""Moves of one ETU indicator at a time, between maxima that Newton's method cannot cross.

In its own lead, an indicator's likelihood has a maximum for each way to part its cells between
the two sides, and a plateau at either end. A scan with the singles held finds the best.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import sparse

from matchfn._checks import Array
from matchfn.likelihood.households import Point
from matchfn.models.bargaining import ETU
from matchfn.optimize.starts import Starts

_KINK_QUANTILES = np.array([0.002, 0.01, 0.03, *np.linspace(0.07, 0.93, 13), 0.97, 0.99, 0.998])

# The cells that an indicator covers, and its coefficients on the basis.
Indicator = tuple[Any, Array]


def indicators(starts: Starts) -> list[Indicator]:
    """The basis's 0-1 columns, and the reference level that each run of disjoint ones omits."""
    columns = sparse.csc_array(starts.basis.matrix)
    cells, width = columns.shape
    found: list[Indicator] = []
    runs = [(np.zeros(cells, dtype=bool), starts.constant.copy())]
    for column, unit in enumerate(np.eye(width)):
        span = slice(*columns.indptr[column : column + 2])
        if np.all(columns.data[span] == 1):
            members = columns.indices[span]
            found.append((members, unit))
            if runs[-1][0][members].any():
                runs.append((np.zeros(cells, dtype=bool), starts.constant.copy()))
            runs[-1][0][members] = True
            runs[-1][1][column] -= 1
    if starts.moments(starts.constant)[1] < 1e-6:
        found += [(np.flatnonzero(~covered), rest) for covered, rest in runs]
    # Large ones are costly to scan, and too tied to the others to move alone.
    return [each for each in found if len(each[0]) <= cells / 4]


def reseated(
    point: Point, marriages: Array, among: list[Indicator], worthwhile: float
) -> Array | None:
    """θ with each indicator's kink at its best place, or None if each is there already."""
    seating, theta = Seating(point, marriages), point.theta.copy()
    for indicator in among:
        scan = seating.scan(indicator)
        if scan is not None and scan.gains[best := int(scan.gains.argmax())] > worthwhile:
            theta += scan.move(best)
            seating.take(scan, best)
    return None if np.array_equal(theta, point.theta) else theta


@dataclass(frozen=True, eq=False)
class Scan:
    """An indicator's lead shifted by each of `shifts`, at the level that keeps its marriages."""

    cells: Any
    coefficients: Array
    shifts: Array
    levels: Array
    # In log M, a row for each shift; and in the likelihood.
    changes: Array
    gains: Array

    def move(self, place: int) -> Array:
        """The change of θ."""
        sides = self.levels[place] + self.shifts[place] * np.array([0.5, -0.5])
        return np.outer(sides, self.coefficients).ravel()

    def other_peaks(self, depth: float) -> list[int]:
        """The peaks that a valley this deep parts from the present place, highest first."""
        gains, here = self.gains, int(np.abs(self.shifts).argmin())
        around = np.pad(gains, 1, constant_values=-np.inf)
        peaks = np.flatnonzero((gains > around[:-2]) & (gains >= around[2:])).tolist()
        return [
            peak
            for peak in sorted(peaks, key=lambda peak: -gains[peak])
            if gains[min(peak, here) : max(peak, here) + 1].min() < gains[peak] - depth
        ]


class Seating:
    """The lead and the couples of each cell."""

    def __init__(self, point: Point, marriages: Array) -> None:
        model: Any = point.system.model
        u, v = point.system.arguments(point.log_singles)
        self._leads = (model.alpha + u - model.gamma - v).ravel()
        self._couples, self._marriages = point.couples.flatten(), marriages
        self._bare = ETU(0.0, 0.0, model.kappa)
        # The slack side still takes κ·exp(−|lead| / κ) off log M, so at large κ it reaches further.
        self._beyond = model.kappa * np.arange(2, 3 + max(np.log(model.kappa), 0) * 1.5)

    def scan(self, indicator: Indicator) -> Scan | None:
        """None for an indicator with too few cells to part."""
        members, coefficients = indicator
        cells = members[self._couples[members] > 0]
        if len(cells) < 2:
            return None
        lead, shares = self._leads[cells], self._couples[cells] / self._couples[cells].sum()
        order = np.argsort(lead)
        kinks = lead[order][np.searchsorted(np.cumsum(shares[order]), _KINK_QUANTILES)]
        ends = lead.min() - self._beyond, lead.max() + self._beyond
        shifts = np.unique(-np.concatenate([[0], kinks, *ends]))
        moved = (lead + shifts[:, None]) / 2
        changes = self._bare.log_couples(moved, -moved)
        changes -= changes[shifts == 0]
        peaks = changes.max(axis=1)
        levels = -peaks - np.log(np.exp(changes - peaks[:, None]) @ shares)
        changes += levels[:, None]
        return Scan(cells, coefficients, shifts, levels, changes, changes @ self._marriages[cells])

    def take(self, scan: Scan, place: int) -> None:
        self._leads[scan.cells] += scan.shifts[place]
        self._couples[scan.cells] *= np.exp(scan.changes[place])
