"""The cost of a step, as the markets that are fitted at once grow in number."""

import tracemalloc
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np

import matchfn as mf
from benchmarks.measure import BenchmarkError, Timing, in_turns, timed
from benchmarks.table import Row, duration

FEW, MANY, TYPES = 5, 50, 40
_HIS, _HERS = np.indices((TYPES, TYPES))
_GAP = np.abs(_HIS - _HERS)


def step_time(_: Path) -> Row:
    few, many = (partial(_step, *_problem(count)) for count in (FEW, MANY))
    (before, _answer), (after, _answer) = in_turns(3, few, many)
    return Row(
        f"A step of ETU in {MANY} markets of {TYPES} × {TYPES} (synthetic)",
        duration(after),
        f"{FEW} markets: {duration(before)}",
        f"{after / before:.1f}× the time",
        "12×",
        after <= 12 * before,
    )


def memory(_: Path) -> Row:
    peaks = []
    for count in (FEW, MANY):
        problem = _problem(count)
        tracemalloc.start()
        _fit(*problem)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    return Row(
        f"Peak memory of that fit in {MANY} markets",
        f"{peaks[1] / 1e6:.0f} MB",
        f"{FEW} markets: {peaks[0] / 1e6:.0f} MB",
        f"{peaks[1] / peaks[0]:.1f}× the memory",
        "12×",
        peaks[1] <= 12 * peaks[0],
    )


def _problem(count: int) -> tuple[dict[int, mf.Matching], mf.Family, np.ndarray]:
    """The paper's kind of basis, and samples of a known model with other supplies in each."""
    levels = [key == level for key in (_HIS, _HERS, _GAP) for level in range(1, TYPES)]
    family = mf.ETU.linear(np.dstack([np.ones_like(_GAP), *levels]), kappa=1.0)
    rng = np.random.default_rng(2019)
    side = np.concatenate([[-3], np.zeros(2 * TYPES - 2), -0.1 * np.arange(1, TYPES)])
    theta = np.tile(side, 2) + rng.normal(0, 0.2, family.size)
    markets = {}
    for index in range(count):
        exact = mf.solve(family.model(theta), *rng.uniform(2e5, 1e6, (2, TYPES)))
        markets[index] = mf.Matching.from_supplies(
            rng.poisson(exact.couples), exact.men, exact.women
        )
    return markets, family, theta


def _fit(markets: dict[int, mf.Matching], family: mf.Family, theta: np.ndarray) -> mf.Fit:
    fit = mf.refit(mf.evaluate(markets, family, theta, own=["0"]), markets)
    if not fit.converged:
        raise BenchmarkError(f"the fit has not converged: {fit.message}")
    return fit


def _step(markets: dict[int, mf.Matching], family: mf.Family, theta: np.ndarray) -> Timing:
    """The mean of a fit's steps, with the set-up that comes before them."""
    seconds, fit = timed(partial(_fit, markets, family, theta), 0)
    return seconds / fit.steps, fit


BENCHMARKS: dict[str, Callable[[Path], Row]] = {"markets": step_time, "markets-memory": memory}
