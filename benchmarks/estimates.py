"""The time of an estimate, and of the bounds that need none."""

from collections.abc import Callable
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np

import matchfn as mf
from benchmarks import paper_method, peers, workflow
from benchmarks.measure import BenchmarkError, agree, timed
from benchmarks.table import Row, duration, faster
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.scenario import aid_scenario
from marriage.specification.terms import build_basis
from marriage.study.aid import aid_effects
from marriage.study.traits import ONLY_MARKET
from matchfn._checks import Array
from matchfn.likelihood.nested import Nested
from matchfn.search.starting_values import StartingValues

# The baseline has the same likelihood once it is this close. It gets this many times our time.
CLOSE, PATIENCE = 1.0, 25


def tu_estimate(_: Path) -> Row:
    """A million households, drawn from a TU model with 8 coefficients."""
    x, y = np.meshgrid(np.linspace(-1, 1, 40), np.linspace(-1, 1, 40), indexing="ij")
    basis = np.stack([x**0, x, y, x * x, x * y, y * y, x >= y, np.maximum(x - y, 0)], axis=-1)
    truth = np.array([-4, 0.3, -0.3, -0.5, 1, -0.5, 0.5, -0.4])
    exact = mf.solve(mf.TU(basis @ truth), np.ones(40), np.ones(40))
    shares = np.append(exact.couples, exact.singles) / exact.households
    counts = np.random.default_rng(2019).multinomial(10**6, shares).astype(float)
    observed = mf.Matching(counts[:1600].reshape(40, 40), *np.split(counts[1600:], 2))
    data = {"couples": observed.couples, "men": observed.men, "women": observed.women}
    peer = peers.call("estimate_tu", basis=basis, **data)

    def ours() -> tuple[Array, Array]:
        fit = mf.estimate(observed, mf.TU.linear(basis))
        return fit.theta, fit.se

    seconds, (theta, se) = timed(ours)
    # Two efficient estimators: they coincide only as the sample grows.
    if not (gap := np.abs((theta - peer["theta"]) / se).max()) <= 1:
        raise BenchmarkError(f"the estimates differ by {gap:.1f} standard errors")
    agree("the standard errors", se, peer["se"], 0.05)
    work = "TU estimate with standard errors, 40 × 40"
    return faster(work, seconds, "cupid_matching", peer["seconds"], 20)


def beside_paper(workdir: Path) -> Row:
    seconds, fit, start = _local_search(*_synthetic_market(workdir))
    goal = fit.loglik - CLOSE
    baseline = paper_method.maximise(fit.likelihood, start, goal, PATIENCE * seconds)
    name, prefix = "the paper's method", ""
    if baseline.loglik < goal:
        name, prefix = f"{name}, stopped {fit.loglik - baseline.loglik:,.0f} below", "over "
    types = len(fit.observed.men)
    work = f"One local search, {len(start)} parameters, {types} types a side (synthetic)"
    return faster(work, seconds, name, baseline.seconds, 20, prefix)


def bounds(workdir: Path) -> Row:
    """The total and the nine cells of Table 5, under the paper's student benefit."""
    market = workflow.synthetic_market(workdir)
    observed, groups = market.markets[ONLY_MARKET], Groups.of_table5(market).members.astype(float)
    supplies = aid_scenario(market, aid_effects(0.12, 0.243, 0.161)).supplies
    men, women = np.split(supplies, [len(observed.men)])
    runs = [timed(partial(mf.bounds, observed, men, women, groups=each), 0) for each in groups]
    one, after = timed(lambda: mf.parameter_free(observed, men, women))
    changes = np.tensordot(groups, after.couples - observed.couples)
    for change, (_, (lower, upper)) in zip(changes, runs, strict=True):
        if not lower[0] <= change <= upper[0]:
            raise BenchmarkError(f"the bounds {lower} to {upper} miss TU's change, {change}")
    slowest = max(seconds for seconds, _ in runs)
    return Row(
        f"Both bounds of the slowest group of Table 5, {len(men)} types a side (synthetic)",
        duration(slowest),
        f"one parameter-free solve: {duration(one)}",
        f"{slowest / one:.0f}× the time",
        "1 s",
        slowest < 1,
    )


def whole_search(workdir: Path) -> Row:
    """Also shows that the one local search ends at the highest maximum that the search finds."""
    one, local, _ = _local_search(*_synthetic_market(workdir))
    seconds, fit = timed(lambda: mf.estimate(local.observed, local.family), 0)
    if not abs(gap := fit.loglik - local.loglik) <= CLOSE:
        raise BenchmarkError(
            f"the search and the one local search differ by {gap:,.1f} in likelihood"
        )
    return Row(
        "That fit with the search over maxima, as `estimate` runs it",
        f"{duration(seconds)}, {len(fit.starts)} starts",
        f"one local search: {duration(one)}",
        f"{seconds / one:.0f}× the time",
    )


def scaling(workdir: Path) -> Row:
    market = _synthetic_market(workdir)
    (before, small, _), (after, large, _) = (
        _local_search(*market),
        _local_search(*_refined(*market)),
    )
    each = (after / large.steps) / (before / small.steps)
    return Row(
        f"Ten times the cells: one local search at {len(large.observed.men)} types a side",
        f"{duration(after)}, {large.steps} steps",
        f"{len(small.observed.men)} types: {duration(before)}, {small.steps} steps",
        f"{after / before:.1f}× the time, {each:.1f}× a step",
    )


def _synthetic_market(workdir: Path) -> tuple[mf.Matching, Any]:
    market = workflow.synthetic_market(workdir).markets[ONLY_MARKET]
    return market, build_basis(market, "symmetric").matrix


def _refined(observed: mf.Matching, basis: Any) -> tuple[mf.Matching, Any]:
    """Split each type in three or four, and draw the marriages anew. The basis keeps its width."""
    shape = observed.couples.shape
    x, y = ((np.arange(round(types * 10**0.5)) / 10**0.5).astype(int) for types in shape)
    his, hers = 1 / np.bincount(x)[x], 1 / np.bincount(y)[y]
    expected = observed.couples[np.ix_(x, y)] * np.outer(his, hers)
    couples = np.random.default_rng(2019).poisson(expected).astype(float)
    refined = mf.Matching(couples, observed.single_men[x] * his, observed.single_women[y] * hers)
    return refined, basis[(x[:, None] * shape[1] + y).ravel()]


def _local_search(observed: mf.Matching, basis: Any) -> tuple[float, mf.Fit, Array]:
    """ETU at κ = 1, from the search's start in which men bind to the nearest maximum."""
    family = mf.ETU.linear(basis, kappa=1.0)
    likelihood = Nested(observed, family)
    tu, starts = mf.estimate(observed, mf.TU.linear(basis)), StartingValues(likelihood)
    with np.errstate(all="ignore"):
        start = starts.with_gap(likelihood, tu.point, -2.0)
    seconds, fit = timed(lambda: mf.refit(mf.evaluate(observed, family, start), observed), 0)
    if not fit.converged:
        raise BenchmarkError(f"the local search has not converged: {fit.message}")
    return seconds, fit, start


BENCHMARKS: dict[str, Callable[[Path], Row]] = {
    "tu-estimate": tu_estimate,
    "fit": beside_paper,
    "search": whole_search,
    "fit-scaling": scaling,
    "bounds": bounds,
}
