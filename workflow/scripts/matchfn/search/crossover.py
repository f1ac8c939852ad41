"""Crossover: a maximum takes from another the groups of breakpoints that suit it.

Thin corners of a market settle apart from each other, so a restart that gains in one corner
mostly loses in another, and would be thrown away whole.
"""

from contextlib import suppress
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.point import Point
from matchfn.optimize.trust_region import CONVERGED
from matchfn.search.factors import level_effects
from matchfn.search.local import Maximum
from matchfn.search.multistart import Multistart
from matchfn.search.pool import Pool


def cross(multistart: Multistart, pool: Pool, name: str, first: Point, second: Point) -> Pool:
    """The higher of two maxima tries each group of the lower's breakpoints, and keeps the gains."""
    local, settings = multistart.local, multistart.settings
    lower, higher = sorted((first, second), key=lambda point: point.value)
    too_low = higher.value - lower.value > settings.crossover_range * local.dispersion(higher)
    if too_low or not multistart.factors:
        return pool
    shifts = _group_shifts(multistart, higher, lower)
    if not shifts:
        return pool

    def attempt(_rival: float) -> Maximum:
        found = Maximum(higher, 0, True, CONVERGED)
        for shift in shifts:
            point = found.point
            theta = local.starts.with_gap(pool.likelihood, point, point.utility_gap + shift)
            with suppress(ConvergenceError):
                tried = local.run(
                    pool.likelihood,
                    theta,
                    point.log_singles,
                    settings.narrow_tolerance,
                    steps=settings.crossover_steps,
                    rival=point.value,
                )
                if tried.point.value > point.value + local.narrow_progress:
                    found = tried
        return found

    return multistart.run(pool, f"crossover with {name}", "local", attempt)[0]


def _group_shifts(multistart: Multistart, own: Point, other: Point) -> list[Array]:
    """Shifts of `own`'s gap. Each gives one group of indicators the other point's breakpoints.

    Two indicators are of one group if their shifts interact by over a dispersion in some cell.
    """
    local, settings, factors = multistart.local, multistart.settings, multistart.factors
    counts, dispersion = local.likelihood.counts, local.dispersion(own)
    table, gap = multistart.gap_table(own), own.utility_gap
    own_couples, other_couples = own.couples.ravel(), other.couples.ravel()

    # The other may be on the mirror's branch, where the gap has the opposite sign.
    branch = np.sign(own_couples @ (np.sign(gap) * np.sign(other.utility_gap))) or 1
    effects = level_effects(local.starts, own.family, factors, branch * other.utility_gap - gap)
    # A shift for each indicator of each factor, and a last one of 0 for cells that none covers.
    shifts = np.concatenate([*(each - np.nanmedian(each) for each in effects), [0]])
    shifts[~(np.abs(shifts) > max(table.width, settings.least_crossover_shift))] = 0
    # For each factor, each cell's place among the shifts.
    offsets = np.cumsum([0, *map(len, effects)])[:-1]
    places = [
        np.where(factor.levels < 0, -1, factor.levels + offset)
        for factor, offset in zip(factors, offsets, strict=True)
    ]

    def log_m(shift: Array | float) -> Array:
        return table((gap + shift).astype(np.float32))

    weights, unshifted = np.maximum.reduce([counts, own_couples, other_couples]), log_m(0)
    links = np.eye(len(shifts), dtype=bool)
    for a, b in combinations(places, 2):
        interaction = log_m(shifts[a] + shifts[b]) - log_m(shifts[a]) - log_m(shifts[b]) + unshifted
        strong = weights * np.abs(interaction) > dispersion
        links[a[strong], b[strong]] = True
    groups = connected_components(sparse.csr_array(links), directed=False)[1]

    # How much better the other point fits each cell, by the Poisson log-likelihood.
    gains = counts * np.nan_to_num(other.log_couples - own.log_couples).ravel()
    gains = (gains + own_couples - other_couples) / dispersion
    promising = []
    for group in np.unique(groups[shifts != 0]):
        shift = np.where(groups == group, shifts, 0)[np.array(places)].sum(axis=0)
        if gains[shift != 0].sum() > settings.least_crossover_gain:
            promising.append(shift)
    return promising
