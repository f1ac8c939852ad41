"""Simulated annealing of the indicators' breakpoints.

A sweep draws a new place for each indicator of a factor, from a few candidates, with odds
exp(gain / temperature). It costs a small part of a Newton step.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.search.breakpoints import Bend, Indicators, prepared
from matchfn.search.factors import Factor

_CANDIDATES = 5
# The last temperature, in units of the noise.
_COLD = 0.1
# In a larger market a sweep costs more, and fewer are made.
_MOST_VISITS = 1_000_000


@dataclass(frozen=True)
class Schedule:
    """Cooling from `heat` times the noise, in `length` sweeps for each indicator."""

    heat: float
    length: float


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
    lead, couples, groups = prepared(point, counts, factors, bend)
    moves = [np.zeros((2, len(group.firsts))) for group in groups]
    size = min(sum(len(group.firsts) for group in groups), _MOST_VISITS / len(counts))
    cooling = np.geomspace(schedule.heat, _COLD, int(np.ceil(schedule.length * size)))
    for temperature in cooling * noise / counts.mean():
        for group, move in zip(groups, moves, strict=True):
            shifts = _candidates(group, lead, temperature, rng)
            luck = temperature * rng.gumbel(size=shifts.shape)
            move += _sweep(group, lead, couples, shifts, luck)
    theta = point.theta
    return theta + sum(g.move(m[0], m[1], len(theta)) for g, m in zip(groups, moves, strict=True))


def _candidates(group: Indicators, lead: Any, temperature: float, rng: np.random.Generator) -> Any:
    """Shifts: none; one that the counts allow; one of the bend's width; and jumps."""
    width, count = group.bend.width, len(group.firsts)
    shifts = width * rng.standard_normal((_CANDIDATES, count), np.float32)
    shifts[0] = 0
    shifts[1] *= np.minimum(4 * np.sqrt(temperature / group.totals) / min(width, 1), 10)
    shifts[3:] -= lead[group.cells[group.at_shares(rng.random(shifts[3:].shape))]]
    return shifts


def _sweep(group: Indicators, lead: Any, couples: Any, shifts: Any, luck: Array) -> Any:
    """Update the lead and the couples. Returns each indicator's shift, and its rise of log M."""
    own, each = lead[group.cells], np.arange(len(group.firsts))
    gains, rises, after, scales = group.weigh(own, couples[group.cells], shifts)
    chosen = np.argmax(gains + luck, axis=0)
    lead[group.cells] = own + shifts[chosen, each].repeat(group.sizes)
    kept = after.take(chosen.repeat(group.sizes) * len(own) + np.arange(len(own)))
    couples[group.cells] = kept * scales[chosen, each].repeat(group.sizes)
    return shifts[chosen, each], rises[chosen, each]
