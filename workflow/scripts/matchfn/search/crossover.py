"""Crossover: a maximum takes from another the groups of breakpoints that suit it.

Thin corners of a market settle apart from each other, so a restart that gains in one corner
mostly loses in another, and would be thrown away whole.
"""

from collections.abc import Sequence
from itertools import combinations

import numpy as np
from scipy import sparse
from scipy.sparse.csgraph import connected_components

from matchfn._checks import Array
from matchfn.likelihood.point import Point
from matchfn.search.breakpoints import Bend
from matchfn.search.factors import Factor, level_effects
from matchfn.search.starting_values import StartingValues

# A smaller shift of the lead than this, or than the bend's width, is left to Newton's method.
_LEAST_SHIFT = 0.3
# In units of the noise: a group is tried if its cells fit the other point better by so much.
_LEAST_GAIN = 0.03


def exchanges(
    starts: StartingValues,
    factors: Sequence[Factor],
    bend: Bend,
    noise: float,
    own: Point,
    other: Point,
) -> list[Array]:
    """Shifts of `own`'s lead. Each gives one group of indicators the other point's breakpoints.

    Two indicators are of one group if their shifts interact by more than the noise in some cell.
    """
    couples = own.couples.ravel(), other.couples.ravel()
    # The other may be on the mirror's branch.
    branch = np.sign(couples[0] @ (np.sign(own.utility_gap) * np.sign(other.utility_gap))) or 1
    effects = level_effects(
        starts, own.family, factors, branch * other.utility_gap - own.utility_gap
    )
    firsts = np.cumsum([0, *map(len, effects)])
    # The last entry is for cells that no level of a factor covers.
    shifts = np.concatenate([*(each - np.nanmedian(each) for each in effects), [0]])
    shifts[~(np.abs(shifts) > max(bend.width, _LEAST_SHIFT))] = 0
    places = [
        np.where(f.levels < 0, -1, f.levels + at) for f, at in zip(factors, firsts, strict=False)
    ]

    def bent(shift: Array | float) -> Array:
        return bend((own.utility_gap + shift).astype(np.float32))

    weights, alone = np.maximum.reduce([starts.counts, *couples]), bent(0)
    links = np.eye(len(shifts), dtype=bool)
    for a, b in combinations(places, 2):
        interaction = bent(shifts[a] + shifts[b]) - bent(shifts[a]) - bent(shifts[b]) + alone
        strong = weights * np.abs(interaction) > noise
        links[a[strong], b[strong]] = True
    groups = connected_components(sparse.csr_array(links), directed=False)[1]
    gains = starts.counts * np.nan_to_num(other.log_couples - own.log_couples).ravel()
    gains = (gains + couples[0] - couples[1]) / noise
    found = []
    for group in np.unique(groups[shifts != 0]):
        shift = np.where(groups == group, shifts, 0)[np.array(places)].sum(axis=0)
        if gains[shift != 0].sum() > _LEAST_GAIN:
            found.append(shift)
    return found
