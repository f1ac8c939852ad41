"""What runs in the peers' environment. Arguments and answers pass through one .npz file."""

import sys
from collections.abc import Callable, Iterable
from functools import partial
from typing import Any

import numpy as np

from benchmarks.measure import BenchmarkError, timed


def solve_tu(surplus: Any, men: Any, women: Any, tolerance: float) -> dict[str, Any]:
    from cupid_matching.ipfp_solvers import ipfp_homoskedastic_solver

    def run(tol: float) -> tuple[Any, float]:
        found, his, hers = ipfp_homoskedastic_solver(surplus, men, women, tol=tol, maxiter=20_000)
        return found.muxy, max(np.abs(his / men).max(), np.abs(hers / women).max())

    return _loosest(run, tolerance * np.geomspace(1000, 0.1, 9), tolerance)


def solve_ntu(surplus: Any, men: Any, women: Any, tolerance: float) -> dict[str, Any]:
    from mec.et.ntu import NTU_market

    # The constructor sorts preferences, which IPFP does not need, so it is not timed.
    market = NTU_market(surplus, surplus, men, women)

    def run(tol: float) -> tuple[Any, float]:
        market.solveIPFP(tol=tol)
        couples = market.eq_μ_x_y
        his = np.exp(-market.eq_u_x) + couples.sum(axis=1) / men
        hers = np.exp(-market.eq_v_y) + couples.sum(axis=0) / women
        return couples, np.abs(np.append(his, hers) - 1).max()

    # Its tolerance is on a cell, and a margin adds up a row of them.
    return _loosest(run, tolerance / len(women) * np.array([10, 1, 0.1]), tolerance)


def estimate_tu(couples: Any, men: Any, women: Any, basis: Any) -> dict[str, Any]:
    """Minimum distance. The other estimator, by Poisson regression, is slower."""
    from cupid_matching.choo_siow import entropy_choo_siow
    from cupid_matching.matching_utils import Matching
    from cupid_matching.min_distance import estimate_semilinear_mde

    observed = Matching(couples, men, women)
    seconds, fit = timed(partial(estimate_semilinear_mde, observed, basis, entropy_choo_siow), 2)
    return {"seconds": seconds, "theta": fit.estimated_coefficients, "se": fit.stderrs_coefficients}


def _loosest(
    run: Callable[[float], Any], tols: Iterable[float], tolerance: float
) -> dict[str, Any]:
    """Time the peer at the loosest of its own tolerances that makes the margins hold."""
    for tol in tols:
        seconds, (couples, error) = timed(partial(run, tol), 0)
        if error <= tolerance:
            if seconds < 1:
                seconds, _ = timed(partial(run, tol))
            return {"seconds": seconds, "couples": couples}
    raise BenchmarkError(f"the peer's margins are still off by {error:.1e}")


if __name__ == "__main__":
    task, file = sys.argv[1:]
    with np.load(file) as saved:
        arguments = {name: saved[name][()] for name in saved}
    np.savez(file, **globals()[task](**arguments))
