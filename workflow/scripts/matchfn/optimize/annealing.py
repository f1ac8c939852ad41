"""Simulated annealing of the indicators' breakpoints, which Newton's method cannot move far.

In its own lead, an indicator's likelihood has a maximum for each breakpoint that parts its cells
between the two sides, and a plateau at either end. With the singles held, the indicators of one
factor do not interact, so a sweep draws a new place for each of them at once, from a few
candidates, with odds exp(gain / temperature). It costs a small part of a Newton step. Its result
is only a start, so single precision and a tabulated matching function are enough.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.optimize.factors import Factor

_CANDIDATES = 5
# The table has this many entries, and reaches this many widths of the bend to either side.
_ENTRIES, _REACH, _KNOTS = 2048, 16.0, 129
# Single precision is slow on numbers that are all but zero.
_LEAST_CHANGE = -40.0
# The last temperature, in units of the noise; and the share of it that a cold indicator gets.
_COLD, _CHILL = 0.1, 0.02
# In a larger market a sweep costs more, and fewer are made.
_MOST_VISITS = 1_000_000


@dataclass(frozen=True)
class Schedule:
    """Cooling from `heat` times the noise, in `length` sweeps for each indicator.

    Only the `share` of each factor with the fewest marriages is heated. Groups of indicators
    freeze apart, and with fewer of them a gain in one is less often lost in another. A step
    may be `stride` widths of the bend long: one indicator's way along its plateau can open
    another's to a peak.
    """

    heat: float
    length: float
    share: float = 1.0
    stride: float = 1.0


class Bend:
    """log M as a function of the lead alone, in the average marriage of a point's model."""

    def __init__(self, point: Point) -> None:
        self.width = point.position if point.position > 0 else 1.0
        cells = np.flatnonzero(point.couples)
        shares = point.couples.ravel()[cells] / point.couples.sum()

        def mean(his: Array, hers: Array) -> float:
            moves = dict(zip(point.family.linear, (his, hers), strict=True))
            return shares @ point.log_couples_with(moves)[cells]

        knots = self.width * np.sinh(np.linspace(-1, 1, _KNOTS) * np.arcsinh(_REACH))
        values = np.array([mean(half := (knot - point.lead) / 2, -half) for knot in knots])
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


def annealed(
    point: Point,
    counts: Array,
    factors: Iterable[Factor],
    bend: Bend,
    schedule: Schedule,
    noise: float,
    rng: np.random.Generator,
) -> Array:
    """θ once the point has been cooled. Each indicator keeps its marriages."""
    # In units of the mean cell, so that single precision holds counts of any size.
    unit = counts.mean()
    lead, couples = point.lead.astype(np.float32), (point.couples.ravel() / unit).astype(np.float32)
    samplers = [_Sampler(factor, counts / unit, couples, schedule.stride) for factor in factors]
    samplers = [sampler for sampler in samplers if len(sampler.cells)]
    heats = [
        np.where(s.totals <= np.quantile(s.totals, schedule.share), 1, _CHILL) for s in samplers
    ]
    size = min(sum(map(len, heats)), _MOST_VISITS / len(counts))
    for temperature in np.geomspace(schedule.heat, _COLD, int(np.ceil(schedule.length * size))):
        for sampler, heat in zip(samplers, heats, strict=True):
            sampler.sweep(lead, couples, bend, temperature * noise / unit, heat, rng)
    move = sum(sampler.move(bend) for sampler in samplers)
    return point.theta + np.pad(move, (0, len(point.theta) - np.size(move)))


class _Sampler:
    """One factor's cells in the order of its indicators, and the moves that these have made."""

    def __init__(self, factor: Factor, counts: Array, couples: Any, stride: float) -> None:
        self.stride = stride
        married = np.bincount(factor.levels + 1, counts)[factor.levels + 1] > 0
        cells = np.flatnonzero((factor.levels >= 0) & married & (couples > 0))
        self.cells = cells[np.argsort(factor.levels[cells], kind="stable")]
        levels, self.firsts, self.rows, self.sizes = np.unique(
            factor.levels[self.cells], return_index=True, return_inverse=True, return_counts=True
        )
        self.coefficients = [side[levels] for side in factor.coefficients]
        self.counts = counts[self.cells].astype(np.float32)
        self.totals = np.add.reduceat(counts[self.cells], self.firsts)
        # A candidate puts the breakpoint near a cell, which is drawn by the root of its couples.
        odds = np.sqrt(couples[self.cells], dtype=float)
        self.cumulative = np.cumsum(odds / np.add.reduceat(odds, self.firsts)[self.rows])
        # Each indicator's shift of its lead, and rise of log M.
        self.moves = np.zeros((2, len(levels)))

    def sweep(
        self,
        lead: Any,
        couples: Any,
        bend: Bend,
        temperature: float,
        heat: Array,
        rng: np.random.Generator,
    ) -> None:
        own, each = lead[self.cells], np.arange(len(self.firsts))
        shifts = bend.width * rng.standard_normal((_CANDIDATES, len(each)), np.float32)
        # To stay; a step that the counts allow; one of the bend's width or more; and jumps.
        shifts[0] = 0
        shifts[1] *= np.minimum(4 * np.sqrt(temperature / self.totals) / min(bend.width, 1), 10)
        if self.stride > 1:
            shifts[2] *= self.stride ** rng.random(len(each)) ** 3
        near = np.searchsorted(self.cumulative, each + rng.random(shifts[3:].shape))
        shifts[3:] -= own[near.clip(self.firsts, self.firsts + self.sizes - 1)]
        changes = bend(own + shifts.repeat(self.sizes, axis=1))
        changes = changes - changes[0]
        peaks = np.maximum.reduceat(changes, self.firsts, axis=1)
        changes -= peaks.repeat(self.sizes, axis=1)
        after = np.exp(changes.clip(_LEAST_CHANGE, 0)) * couples[self.cells]
        rises = np.log(self.totals / np.add.reduceat(after, self.firsts, axis=1))
        gains = np.add.reduceat(changes * self.counts, self.firsts, axis=1) + rises * self.totals
        luck = temperature * heat * rng.gumbel(size=gains.shape)
        chosen = np.argmax(np.where(np.isfinite(gains), gains + luck, -np.inf), axis=0)
        shift, rise = shifts[chosen, each], rises[chosen, each]
        self.moves += shift, rise - peaks[chosen, each]
        lead[self.cells] = own + shift.repeat(self.sizes)
        kept = after.take(chosen.repeat(self.sizes) * len(own) + np.arange(len(own)))
        couples[self.cells] = kept * np.exp(rise).repeat(self.sizes)

    def move(self, bend: Bend) -> Array:
        """The change of the two sides' coefficients."""
        half, rises = self.moves[0] / 2, self.moves[1] / bend.slope
        return np.append(
            (rises + half) @ self.coefficients[0], (rises - half) @ self.coefficients[1]
        )
