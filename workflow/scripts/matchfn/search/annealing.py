"""Simulated annealing of the indicators' breakpoints, after Kirkpatrick, Gelatt and Vecchi (1983).

A sweep draws a new place for each indicator of a factor, from a few candidates, with odds
exp(gain / temperature). It costs a small part of a Newton step.
"""

from collections.abc import Iterable

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.search.breakpoints import Floats, GapTable, Indicators, in_single_precision
from matchfn.search.factors import Factor
from matchfn.search.local import LocalSearch
from matchfn.search.settings import Schedule


def annealed(
    local: LocalSearch,
    point: Point,
    factors: Iterable[Factor],
    table: GapTable,
    schedule: Schedule,
    rng: np.random.Generator,
) -> Array:
    """θ once the point has been cooled. Each indicator keeps its marriages."""
    settings, counts = local.settings, local.likelihood.counts
    gap, couples, by_factor = in_single_precision(point, counts, factors, table)
    # For each factor: its indicators' shifts of the gap so far, and their rises of log M.
    totals = [np.zeros((2, indicators.count)) for indicators in by_factor]
    size = min(sum(each.count for each in by_factor), settings.most_visits / len(counts))
    sweeps = int(np.ceil(schedule.length * size))
    cooling = np.geomspace(schedule.heat, settings.last_temperature, sweeps)
    for temperature in cooling * local.dispersion(point) / counts.mean():
        for indicators, total in zip(by_factor, totals, strict=True):
            shifts = _candidates(indicators, gap, temperature, settings.jumps, rng)
            # The largest gain after Gumbel noise is a draw with those odds, as in a logit model.
            noise = temperature * rng.gumbel(size=shifts.shape)
            total += _sweep(indicators, gap, couples, shifts, noise)
    return point.theta + sum(
        indicators.move(shifts, rises, len(point.theta))
        for indicators, (shifts, rises) in zip(by_factor, totals, strict=True)
    )


def _candidates(
    indicators: Indicators, gap: Floats, temperature: float, jumps: int, rng: np.random.Generator
) -> Floats:
    """A row of shifts for each candidate, with a column for each indicator."""
    width = indicators.table.width
    shifts = width * rng.standard_normal((3 + jumps, indicators.count), np.float32)
    # Row 0 stays put. Row 1 moves by a few of the standard errors that the indicator's marriages
    # give it at this temperature. Row 2 moves by about a smoothing width.
    shifts[0] = 0
    shifts[1] *= np.minimum(4 * np.sqrt(temperature / indicators.totals) / min(width, 1), 10)
    # The others put the breakpoint near a random one of the indicator's cells.
    chosen = indicators.at_shares(rng.random((jumps, indicators.count)))
    shifts[3:] -= gap[indicators.cells[chosen]]
    return shifts


def _sweep(
    indicators: Indicators, gap: Floats, couples: Floats, shifts: Floats, noise: Array
) -> tuple[Floats, Floats]:
    """Update the gap and the couples. Returns each indicator's shift, and its rise of log M."""
    cells, sizes = indicators.cells, indicators.sizes
    own_gap, each = gap[cells], np.arange(indicators.count)
    effects = indicators.effects_of(shifts, own_gap, couples[cells])
    chosen = np.argmax(effects.gains + noise, axis=0)
    gap[cells] = own_gap + shifts[chosen, each].repeat(sizes)
    # Each cell's entry in its chosen row, by a flat index, which is the fastest way.
    unscaled = effects.unscaled.take(chosen.repeat(sizes) * len(cells) + np.arange(len(cells)))
    couples[cells] = unscaled * effects.scales[chosen, each].repeat(sizes)
    return shifts[chosen, each], effects.rises[chosen, each]
