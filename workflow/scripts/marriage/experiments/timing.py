"""The online appendix's two experiments: solving a market, and recovering its parameters."""

import logging
import time
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from threadpoolctl import threadpool_limits

import matchfn as mf
from marriage.arrays import Floats

_log = logging.getLogger(__name__)

# The paper says only that α and γ are arbitrary, and gives no start.
TRUTH_RANGE = (0.5, 2.0)
START = (0.0, 0.0)
# The largest error in α or γ that counts as recovering them.
RECOVERED = 1e-4

Row = dict[str, Any]


@dataclass(frozen=True)
class Grid:
    """Numbers of types of men, and the markets drawn at each."""

    sizes: tuple[int, ...]
    replications: int


SOLVER_GRIDS = {
    "reduced": Grid((10, 50, 100, 200, 300, 500), 3),
    "paper": Grid((10, 50, 100, 200, 300, 500, 1000, 2000, 5000), 50),
}
ESTIMATOR_GRIDS = {
    "reduced": Grid((10, 50, 100), 3),
    "paper": Grid((10, 50, 100, 200, 300, 500), 50),
}


@dataclass(frozen=True)
class Market:
    """One person of each type, three women for two men, and x·y for each pair."""

    affinity: Floats
    men: Floats
    women: Floats
    theta: Floats

    @staticmethod
    def draw(seed: int, size: int, replication: int) -> "Market":
        """The same market in any grid."""
        rng = np.random.default_rng([seed, size, replication])
        x, y = rng.random(size), rng.random(3 * size // 2)
        return Market(
            np.outer(x, y), np.ones_like(x), np.ones_like(y), rng.uniform(*TRUTH_RANGE, 2)
        )


def time_solvers(grid: Grid, seed: int, threads: int) -> pd.DataFrame:
    """A row for each market and method. Parallel IPFP alone uses the `threads`."""
    return _runs(grid, seed, partial(_solve, threads=threads))


def time_estimators(grid: Grid, seed: int) -> pd.DataFrame:
    """A row for each market and method, with the estimate beside the truth."""
    return _runs(grid, seed, _estimate)


def recovered(fit: mf.Fit, theta: Floats) -> bool:
    """Whether the fit is the truth, or the truth's twin: a mirror with the same couples."""
    twins = [fit]
    if fit.mirror and np.allclose(fit.mirror.matching.couples, fit.matching.couples, 1e-8, 0):
        twins.append(fit.mirror)
    return fit.converged and any(np.abs(twin.theta - theta).max() < RECOVERED for twin in twins)


def _runs(grid: Grid, seed: int, run: Callable[[Market], Iterator[Row]]) -> pd.DataFrame:
    rows = []
    # With BLAS on several threads, the serial methods would be parallel too.
    with threadpool_limits(1):
        # The first call pays for imports and caches.
        list(run(Market.draw(seed, 4, 0)))
        for size in grid.sizes:
            for replication in range(grid.replications):
                place = {"size": size, "replication": replication}
                rows += [place | row for row in run(Market.draw(seed, size, replication))]
            _log.info("%d types of men: %d markets done", size, grid.replications)
    return pd.DataFrame(rows)


def _solve(market: Market, threads: int) -> Iterator[Row]:
    model = mf.ETU(market.affinity, market.affinity, 1.0)
    methods = {"ipfp": ("ipfp", 1), "parallel_ipfp": ("ipfp", threads), "newton": ("newton", 1)}
    for name, (method, count) in methods.items():
        solve = partial(mf.solve, model, market.men, market.women, method, threads=count)
        found, row = _timed(solve, {"method": name, "threads": count})
        if found is not None:
            # From the couples themselves, not from the solver's own account.
            error = np.abs(np.append(found.men, found.women) - 1).max()
            row |= {"iterations": found.iterations, "failed": not error < 1e-9, "error": error}
        yield row


def _estimate(market: Market) -> Iterator[Row]:
    family = mf.ETU.linear(market.affinity[:, :, None], kappa=1.0)
    observed = mf.solve(family.model(market.theta), market.men, market.women, tolerance=1e-13)
    truth = dict(zip(("alpha", "gamma"), market.theta, strict=True))
    for method in ("nested", "mpec"):
        estimate = partial(mf.estimate, observed, family, method, start=START)
        fit, row = _timed(estimate, {"method": method, "threads": 1})
        if fit is not None:
            error = np.abs(fit.theta - market.theta).max()
            failed = not recovered(fit, market.theta)
            row |= {"iterations": fit.steps, "failed": failed, "error": error}
        yield row | truth


def _timed(call: Callable[[], Any], labels: Mapping[str, Any]) -> tuple[Any, Row]:
    """The result, or None if there is none, and a row that counts as failed until it is checked."""
    wall, cpu = time.perf_counter(), time.process_time()
    try:
        result = call()
    except mf.ConvergenceError as error:
        _log.warning("%s failed: %s", labels["method"], error)
        result = None
    times = {"seconds": time.perf_counter() - wall, "cpu_seconds": time.process_time() - cpu}
    return result, {**labels, "iterations": np.nan, **times, "failed": True, "error": np.nan}
