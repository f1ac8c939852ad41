"""A start for a large market, from a sample of its types."""

import numpy as np

from matchfn._checks import Array
from matchfn.models.function import Pairwise
from matchfn.solvers.ipfp import clear_side, sides
from matchfn.solvers.newton import newton
from matchfn.solvers.system import System

# One type in this many stands for its neighbours.
_STRIDE = 25
SAMPLE = slice(_STRIDE // 2, None, _STRIDE)
_FEWEST_SAMPLED = 12
_ACCURACY = 1e-3


def is_large(shape: tuple[int, int]) -> bool:
    return min(shape) >= _STRIDE * _FEWEST_SAMPLED


def coarse_start(system: System) -> Array:
    """Solve the sample's market, then clear every type against the sample of the other side.

    This costs under one evaluation of the whole market, and saves Newton two to four. Where it
    does not apply, everyone starts single.
    """
    model, start = system.model, system.log_masses.copy()
    if not (isinstance(model, Pairwise) and model.cellwise) or system.closed is not None:
        return start
    if not is_large(system.shape):
        return start
    men, women = sides(system)
    sample, everyone = SAMPLE, slice(None)

    def market(rows: slice, columns: slice) -> System:
        t = _STRIDE * (1.0 if system.log_t is None else np.exp(system.log_t[rows, columns]))
        masses = system.masses[men][rows], system.masses[women][columns]
        return System(model.part(rows, columns), *masses, t)

    small = market(sample, sample)
    solved, _ = newton(small.margins, small.log_masses, small.log_masses, _ACCURACY, 20)
    if not solved.error <= _ACCURACY:
        return start
    known = [solved.log_singles[side] for side in sides(small)]
    for index, part in enumerate([market(everyone, sample), market(sample, everyone)]):
        side, whole = sides(part)[index], sides(system)[index]
        guess = list(known)
        log_shares = known[index] - small.log_masses[sides(small)[index]]
        types = np.arange(system.shape[index])
        guess[index] = start[whole] + np.interp(types, types[sample], log_shares)
        point = part.margins(np.concatenate(guess), jacobian=False)
        start[whole] = clear_side(part, point, side, _ACCURACY).log_singles[side]
    return start
