"""A start for a large market, from a sample of its types."""

from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.models.pairwise import Pairwise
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
    samples = _samples(system.shape)
    his, hers = samples
    everyone = slice(None)

    def market(rows: Any, columns: Any) -> System:
        t = 1.0 if system.log_t is None else np.exp(system.log_t[rows][:, columns])
        # Each sampled partner stands for those left out.
        t *= system.shape[0] / len(his)
        masses = system.masses[men][rows], system.masses[women][columns]
        return System(model.part(rows, columns), *masses, t)

    small = market(his, hers)
    solved, _ = newton(small.margins, small.log_masses, small.log_masses, _ACCURACY, 20)
    if not solved.error <= _ACCURACY:
        return start
    known = [solved.log_singles[side] for side in sides(small)]
    for index, part in enumerate([market(everyone, hers), market(his, everyone)]):
        side, whole = sides(part)[index], sides(system)[index]
        guess = list(known)
        log_shares = known[index] - small.log_masses[sides(small)[index]]
        types = np.arange(system.shape[index])
        guess[index] = start[whole] + np.interp(types, samples[index], log_shares)
        point = part.margins(np.concatenate(guess), jacobian=False)
        start[whole] = clear_side(part, point, side, _ACCURACY).log_singles[side]
    return start


def _samples(shape: tuple[int, int]) -> list[Any]:
    """Evenly spaced types, as nearly as can be the same share of either side.

    One factor stands for the types left out, and a mismatch of 0.3% costs Newton a further step.
    """
    men = shape[0] // _STRIDE + np.arange(1 + shape[0] // (5 * _STRIDE))
    women = men * shape[1] / shape[0]
    best = np.argmin(np.abs(women - women.round()) / women)
    counts = zip(shape, (men[best], round(women[best])), strict=True)
    return [((np.arange(count) + 0.5) * types / count).astype(int) for types, count in counts]
