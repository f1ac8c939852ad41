"""Moves of the indicators' breakpoints, between maxima that Newton's method cannot cross.

An indicator, such as that of husbands aged 30, shifts the utility gap in all of its cells. Its
*breakpoint* parts those in which men bind from those in which women do. The likelihood has a
maximum for each breakpoint, and a plateau at either end.

With the singles held, the indicators of one factor do not interact, so their moves are weighed all
at once. A move only makes a start, so single precision and a tabulated matching function suffice.
"""

from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.search.factors import Factor
from matchfn.search.local import LocalSearch

# In single or double precision.
Floats = NDArray[np.floating[Any]]

# The table has this many entries, reaches this many smoothing widths to either side, and
# interpolates the model's own values at this many knots.
_ENTRIES, _HALF_RANGE, _KNOTS = 2048, 16.0, 129
# A floor on changes of log M, as single precision is slow on numbers that are all but zero.
_LEAST_CHANGE = -40.0


class GapTable:
    """log M as a function of the utility gap alone, in the average marriage of a point's model."""

    def __init__(self, point: Point) -> None:
        # The smoothing width.
        self.width = point.kappa if point.kappa > 0 else 1.0
        cells = np.flatnonzero(point.couples)
        shares = point.couples.ravel()[cells] / point.couples.sum()

        def mean_log_m(his_move: Array, her_move: Array) -> float:
            moves = dict(zip(point.family.linear, (his_move, her_move), strict=True))
            return shares @ point.log_couples_with(moves)[cells]

        # The knots are densest near a gap of zero, where log M curves the most.
        knots = self.width * np.sinh(np.linspace(-1, 1, _KNOTS) * np.arcsinh(_HALF_RANGE))
        halves = ((knot - point.utility_gap) / 2 for knot in knots)
        values = np.array([mean_log_m(half, -half) for half in halves])
        grid = np.linspace(knots[0], knots[-1], _ENTRIES + 1)
        table = np.interp(grid, knots, values - values.max())
        # The line through each entry and the next, as a function of the place in the table.
        slopes = np.diff(table)
        self._slopes = slopes.astype(np.float32)
        self._intercepts = (table[:-1] - slopes * np.arange(_ENTRIES)).astype(np.float32)
        # What log M gains when both surpluses rise by one.
        ones, zeros = np.ones(point.couples.size), np.zeros(point.couples.size)
        self.level_slope = mean_log_m(ones, ones) - mean_log_m(zeros, zeros)

    def __call__(self, gap: Any) -> Any:
        """Linear between the entries and beyond them. For speed, it overwrites the gap."""
        gap *= _ENTRIES / (2 * _HALF_RANGE * self.width)
        gap += _ENTRIES / 2
        entries = gap.astype(np.intp)
        gap *= self._slopes.take(entries, mode="clip")
        gap += self._intercepts.take(entries, mode="clip")
        return gap


class ShiftEffects(NamedTuple):
    """What shifts of the gap do, with a row for each candidate and a column for each indicator."""

    # Of log-likelihood.
    gains: Floats
    # Of log M, by which each indicator keeps its marriages.
    rises: Floats
    # The new couples are `unscaled`, which has a column for each cell, times the indicator's scale.
    unscaled: Floats
    scales: Floats


class Indicators:
    """The indicators of one factor that have marriages. `counts` and `couples` have one unit."""

    def __init__(self, factor: Factor, counts: Array, couples: Floats, table: GapTable) -> None:
        self.table = table
        married = np.bincount(factor.levels + 1, counts)[factor.levels + 1] > 0
        cells = np.flatnonzero((factor.levels >= 0) & married & (couples > 0))
        # Sorted, so that each indicator has a run of `sizes` cells that begins at `firsts`.
        self.cells = cells[np.argsort(factor.levels[cells], kind="stable")]
        levels, self.firsts, owners, self.sizes = np.unique(
            factor.levels[self.cells], return_index=True, return_inverse=True, return_counts=True
        )
        self.count = len(levels)
        self.totals = np.add.reduceat(counts[self.cells], self.firsts)
        self._coefficients = [side[levels] for side in factor.coefficients]
        self._counts = counts[self.cells].astype(np.float32)
        odds = np.sqrt(couples[self.cells], dtype=float)
        self._cumulative = np.cumsum(odds / np.add.reduceat(odds, self.firsts)[owners])

    def at_shares(self, shares: Array) -> NDArray[np.intp]:
        """Each indicator's quantiles among `cells`, which weigh the root of their couples."""
        places = np.searchsorted(self._cumulative, np.arange(self.count) + shares)
        return places.clip(self.firsts, self.firsts + self.sizes - 1)

    def effects_of(self, shifts: Floats, gap: Floats, couples: Floats) -> ShiftEffects:
        """The first row of shifts is zero, and `gap` and `couples` are those of `cells`."""
        changes = self.table(gap + shifts.repeat(self.sizes, axis=1))
        changes = changes - changes[0]
        # Less each indicator's largest, so that the exponential cannot overflow.
        largest = np.maximum.reduceat(changes, self.firsts, axis=1)
        changes -= largest.repeat(self.sizes, axis=1)
        unscaled = np.exp(changes.clip(_LEAST_CHANGE, 0)) * couples
        log_scales = np.log(self.totals / np.add.reduceat(unscaled, self.firsts, axis=1))
        gains = np.add.reduceat(changes * self._counts, self.firsts, axis=1)
        gains = gains + log_scales * self.totals
        gains = np.where(np.isfinite(gains), gains, -np.inf)
        return ShiftEffects(gains, log_scales - largest, unscaled, np.exp(log_scales))

    def move(self, shifts: Floats, rises: Floats, size: int) -> Array:
        """The change of θ that gives each indicator this shift of its gap and rise of log M."""
        half, level = shifts / 2, rises / self.table.level_slope
        his, hers = self._coefficients
        move = np.append((level + half) @ his, (level - half) @ hers)
        return np.pad(move, (0, size - len(move)))


def in_single_precision(
    point: Point, counts: Array, factors: Iterable[Factor], table: GapTable
) -> tuple[Floats, Floats, list[Indicators]]:
    """The gap, the couples and each factor's indicators, in units of the mean count."""
    gap = point.utility_gap.astype(np.float32)
    couples = (point.couples.ravel() / counts.mean()).astype(np.float32)
    by_factor = [Indicators(factor, counts / counts.mean(), couples, table) for factor in factors]
    return gap, couples, [indicators for indicators in by_factor if indicators.count]


def other_peaks(
    local: LocalSearch, point: Point, factors: Iterable[Factor], table: GapTable
) -> list[tuple[float, Array]]:
    """The gain and the change of θ of each peak that a valley parts from the point, the best first.

    One that is lower with all else held may be higher once the rest has adjusted.
    """
    settings, counts = local.settings, local.likelihood.counts
    gap, couples, by_factor = in_single_precision(point, counts, factors, table)
    shares = np.linspace(0.002, 0.998, settings.scan_points)[:, None]
    margin, far = settings.scan_margin * table.width, settings.scan_shift * table.width
    found = []
    for indicators in by_factor:
        own_gap, count = gap[indicators.cells], indicators.count
        breakpoints = [
            np.zeros(count),
            own_gap[indicators.at_shares(shares)],
            np.minimum.reduceat(own_gap, indicators.firsts) - margin,
            np.maximum.reduceat(own_gap, indicators.firsts) + margin,
            np.full(count, -far),
            np.full(count, far),
        ]
        shifts = -np.vstack(breakpoints).astype(np.float32)
        effects = indicators.effects_of(shifts, own_gap, couples[indicators.cells])
        for index, alone in enumerate(np.eye(count)):
            tried, rows = np.unique(shifts[:, index], return_index=True)
            heights = effects.gains[rows, index] * counts.mean()
            here = int(np.abs(tried).argmin())
            for peak in beyond_valleys(heights, here, local.narrow_progress):
                shift, rise = tried[peak] * alone, effects.rises[rows[peak], index] * alone
                found.append((heights[peak], indicators.move(shift, rise, len(point.theta))))
    return sorted(found, key=lambda pair: -pair[0])


def beyond_valleys(heights: Floats, here: int, depth: float) -> list[int]:
    """The peaks from which the way to `here` leads down by more than this depth."""
    padded = np.concatenate([[-np.inf], heights, [-np.inf]])
    peaks = np.flatnonzero((heights > padded[:-2]) & (heights >= padded[2:]))
    return [
        peak
        for peak in peaks.tolist()
        if heights[min(peak, here) : max(peak, here) + 1].min() < heights[peak] - depth
    ]
