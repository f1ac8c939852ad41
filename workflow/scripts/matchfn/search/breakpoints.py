"""Moves of the indicators' breakpoints, between maxima that Newton's method cannot cross.

In its own lead, an indicator's likelihood has a maximum for each breakpoint that parts its cells
between the two sides, and a plateau at either end. With the singles held, the indicators of one
factor do not interact, so their moves are weighed all at once. A move only makes a start, so single
precision and a tabulated matching function are enough.
"""

from collections.abc import Iterable
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.search.factors import Factor

# The table has this many entries, and reaches this many widths of the bend to either side.
_ENTRIES, _REACH, _KNOTS = 2048, 16.0, 129
# Single precision is slow on numbers that are all but zero.
_LEAST_CHANGE = -40.0
# A scan tries the breakpoint at these shares of an indicator's cells.
_SHARES = np.linspace(0.002, 0.998, 25)
# And it shifts the lead by so many widths of the bend.
_FURTHER = 6


class Bend:
    """log M as a function of the lead alone, in the average marriage of a point's model."""

    def __init__(self, point: Point) -> None:
        self.width = point.kappa if point.kappa > 0 else 1.0
        cells = np.flatnonzero(point.couples)
        shares = point.couples.ravel()[cells] / point.couples.sum()

        def mean(his: Array, hers: Array) -> float:
            moves = dict(zip(point.family.linear, (his, hers), strict=True))
            return shares @ point.log_couples_with(moves)[cells]

        knots = self.width * np.sinh(np.linspace(-1, 1, _KNOTS) * np.arcsinh(_REACH))
        values = np.array([mean(half := (knot - point.utility_gap) / 2, -half) for knot in knots])
        table = np.interp(
            np.linspace(knots[0], knots[-1], _ENTRIES + 1), knots, values - values.max()
        )
        self._values, self._slopes = table.astype(np.float32), np.diff(table).astype(np.float32)
        # What log M gains when both surpluses rise by one.
        ones = np.ones(point.couples.size)
        self.slope = mean(ones, ones) - mean(0 * ones, 0 * ones)

    def __call__(self, lead: Any) -> Any:
        """Linear between the entries and beyond them. Overwrites the lead."""
        lead *= _ENTRIES / (2 * _REACH * self.width)
        lead += _ENTRIES / 2
        entries = np.floor(lead.clip(0, _ENTRIES - 1))
        lead -= entries
        index = entries.astype(np.intp)
        lead *= self._slopes.take(index)
        lead += self._values.take(index)
        return lead


class Indicators:
    """One factor's cells in the order of its indicators. `counts` and `couples` have one unit."""

    def __init__(self, factor: Factor, counts: Array, couples: Any, bend: Bend) -> None:
        married = np.bincount(factor.levels + 1, counts)[factor.levels + 1] > 0
        cells = np.flatnonzero((factor.levels >= 0) & married & (couples > 0))
        self.cells, self.bend = cells[np.argsort(factor.levels[cells], kind="stable")], bend
        levels, self.firsts, rows, self.sizes = np.unique(
            factor.levels[self.cells], return_index=True, return_inverse=True, return_counts=True
        )
        self._coefficients = [side[levels] for side in factor.coefficients]
        self._counts = counts[self.cells].astype(np.float32)
        self.totals = np.add.reduceat(counts[self.cells], self.firsts)
        odds = np.sqrt(couples[self.cells], dtype=float)
        self._cumulative = np.cumsum(odds / np.add.reduceat(odds, self.firsts)[rows])

    def at_shares(self, shares: Array) -> Any:
        """The places of each indicator's cells at these shares of the root of its couples."""
        places = np.searchsorted(self._cumulative, np.arange(len(self.firsts)) + shares)
        return places.clip(self.firsts, self.firsts + self.sizes - 1)

    def weigh(self, lead: Any, couples: Any, shifts: Any) -> tuple[Array, Array, Any, Array]:
        """What each row of shifts does, where each indicator keeps its marriages.

        The first row is zero, and `lead` and `couples` are of this factor's cells. Returns the
        gains, the rises of log M, and the new couples as a product of two factors.
        """
        changes = self.bend(lead + shifts.repeat(self.sizes, axis=1))
        changes = changes - changes[0]
        peaks = np.maximum.reduceat(changes, self.firsts, axis=1)
        changes -= peaks.repeat(self.sizes, axis=1)
        after = np.exp(changes.clip(_LEAST_CHANGE, 0)) * couples
        logs = np.log(self.totals / np.add.reduceat(after, self.firsts, axis=1))
        gains = np.add.reduceat(changes * self._counts, self.firsts, axis=1) + logs * self.totals
        return np.where(np.isfinite(gains), gains, -np.inf), logs - peaks, after, np.exp(logs)

    def move(self, shifts: Array, rises: Array, size: int) -> Array:
        """The change of θ that gives each indicator this shift of its lead and rise of log M."""
        half, level, (his, hers) = shifts / 2, rises / self.bend.slope, self._coefficients
        move = np.append((level + half) @ his, (level - half) @ hers)
        return np.pad(move, (0, size - len(move)))


def prepared(
    point: Point, counts: Array, factors: Iterable[Factor], bend: Bend
) -> tuple[Any, Any, list[Indicators]]:
    """The lead, the couples and the factors, in units of the mean count, whatever its size."""
    lead, couples = point.utility_gap, point.couples.ravel() / counts.mean()
    lead, couples = lead.astype(np.float32), couples.astype(np.float32)
    found = [Indicators(factor, counts / counts.mean(), couples, bend) for factor in factors]
    return lead, couples, [each for each in found if len(each.cells)]


def other_peaks(
    point: Point, counts: Array, factors: Iterable[Factor], bend: Bend, depth: float
) -> list[tuple[float, Array]]:
    """The gain and the change of θ of each peak that a valley this deep parts from the point.

    One that is lower with all else held may be higher once the rest has adjusted.
    """
    lead, couples, groups = prepared(point, counts, factors, bend)
    found = []
    for group in groups:
        own, count = lead[group.cells], len(group.firsts)
        ends = [
            extreme.reduceat(own, group.firsts) + sign * 2 * bend.width
            for extreme, sign in ((np.minimum, -1), (np.maximum, 1))
        ]
        # Far out on a plateau the rise is too slow for Newton's method, but may still add up.
        ends += [np.full(count, sign * _FURTHER * bend.width) for sign in (-1, 1)]
        places = own[group.at_shares(_SHARES[:, None])]
        shifts = -np.vstack([np.zeros(count), places, *ends]).astype(np.float32)
        gains, rises, *_ = group.weigh(own, couples[group.cells], shifts)
        for index, unit in enumerate(np.eye(count)):
            tried, rows = np.unique(shifts[:, index], return_index=True)
            heights = gains[rows, index] * counts.mean()
            for peak in beyond_valleys(heights, int(np.abs(tried).argmin()), depth):
                move = group.move(
                    tried[peak] * unit, rises[rows[peak], index] * unit, len(point.theta)
                )
                found.append((heights[peak], move))
    return sorted(found, key=lambda pair: -pair[0])


def beyond_valleys(heights: Array, here: int, depth: float) -> list[int]:
    around = np.concatenate([[-np.inf], heights, [-np.inf]])
    return [
        peak
        for peak in np.flatnonzero((heights > around[:-2]) & (heights >= around[2:])).tolist()
        if heights[min(peak, here) : max(peak, here) + 1].min() < heights[peak] - depth
    ]
