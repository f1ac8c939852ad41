"""Maximum likelihood: from observed households and a family to a Fit."""

import warnings
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.errors import ConvergenceError, ConvergenceWarning, InputError
from matchfn.fit import Fit
from matchfn.inference.sampling import Sampling
from matchfn.likelihood.households import Likelihood, Point
from matchfn.matching import Matching
from matchfn.models.bargaining import ETU, NTU
from matchfn.models.cobb_douglas import TU
from matchfn.models.family import Family
from matchfn.optimize.climber import Climber
from matchfn.optimize.contest import Branches, Contest
from matchfn.optimize.search import search, search_again
from matchfn.solvers.equilibrium import solve

MAX_STEPS = 500


def estimate(
    observed: Matching,
    family: Family,
    method: str = "nested",
    *,
    start: ArrayLike | None = None,
    neighbours: Sequence[Fit] = (),
    random_starts: int = 12,
    seed: int = 0,
    sampling: Sampling | None = None,
    max_steps: int = MAX_STEPS,
) -> Fit:
    """Maximise the household likelihood over the family, by "nested" or "mpec" steps.

    With α and γ the likelihood has several maxima, and this searches for the highest: from fixed
    starts, from the `neighbours` (ETU or NTU fits of this market, on any basis), and from up to
    `random_starts` seeded ones; below κ = 1, as many nudges of the best may follow. Given a
    `start`, it climbs from there and from its mirror alone.
    A climb ends when no step can gain 1e-13 a household. One that ends otherwise warns.
    """
    checks.choice("method", method, ("nested", "mpec"))
    if max_steps < 1 or random_starts < 0:
        raise InputError("give at least 1 for max_steps, and 0 or more random_starts")
    likelihood, sampling = Likelihood(observed, family), _checked(sampling, observed)
    with np.errstate(all="ignore"):
        contest = Contest(Climber(likelihood, method, max_steps))
        if start is None:
            found = search(contest, _points(neighbours, observed), random_starts, seed)
        else:
            found = contest.finish("the given start", _start(contest, start))
    return _fit(contest, found, sampling)


def improve(fit: Fit, neighbours: Sequence[Fit]) -> Fit:
    """Restart an ETU or NTU fit from the fits at other κ, and keep the best.

    With κ free, the result is never below any neighbour on the same basis.
    """
    with np.errstate(all="ignore"):
        contest = Contest(Climber(fit.likelihood, fit.method, MAX_STEPS))
        contest.record += fit.starts
        found = search_again(contest, fit.point, _points(neighbours, fit.observed))
    if found is None:
        return replace(fit, starts=tuple(contest.record))
    return _fit(contest, found, fit.sampling)


def evaluate(
    observed: Matching, family: Family, theta: ArrayLike, *, sampling: Sampling | None = None
) -> Fit:
    """The Fit at this θ, with no climb: for instance, an estimate that was saved."""
    likelihood, sampling = Likelihood(observed, family), _checked(sampling, observed)
    with np.errstate(all="ignore"):
        theta = checks.numbers("theta", theta).copy()
        point = likelihood.solved(theta)
        if point is None:
            # The observed singles are a poor guess where the fit has next to none.
            cold = solve(family.model(theta, likelihood.shape), observed.men, observed.women)
            point = likelihood.solved(theta, np.nan_to_num(cold.log_singles, neginf=0))
    if point is None:
        raise ConvergenceError(
            "at this theta, some observed household has no chance: check that it was estimated "
            "on this market and basis"
        )
    return Fit(likelihood, point, sampling, "nested", False, "evaluated, with no climb", 0)


def with_mirror(found: Branches, likelihood: Likelihood, sampling: Sampling, method: str) -> Fit:
    best, *mirror = (
        Fit(likelihood, each.point, sampling, method, each.converged, each.message, each.steps)
        for each in filter(None, found)
    )
    return replace(best, mirror=mirror[0] if mirror else None)


def _fit(contest: Contest, found: Branches, sampling: Sampling) -> Fit:
    climber = contest.climber
    fit = with_mirror(found, climber.likelihood, sampling, climber.method)
    if not fit.converged:
        remedy = "raise max_steps, or try another start or a smaller basis"
        message = f"the fit has not converged ({fit.message}): {remedy}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return replace(fit, steps=climber.steps, starts=tuple(contest.record))


def _checked(sampling: Sampling | None, observed: Matching) -> Sampling:
    sampling = sampling or Sampling()
    sampling.check(observed)
    return sampling


def _points(neighbours: Sequence[Fit], observed: Matching) -> list[Point]:
    for fit in neighbours:
        if not np.array_equal(fit.observed.couples, observed.couples):
            raise InputError("a neighbour was fitted to other data: give fits of this market")
    return [fit.point for fit in neighbours if fit.family.kind in (ETU, NTU, TU)]


def _start(contest: Contest, start: ArrayLike) -> Array:
    family = contest.arena.family
    theta = checks.numbers("start", start).copy()
    if theta.shape != (family.size,) or np.isnan(theta).any():
        raise InputError(f"start has shape {theta.shape}: give {family.size} numbers, none NaN")
    lower, upper = family.bounds
    for index in np.flatnonzero((theta < lower) | (theta > upper))[:1]:
        bounds = f"{lower[index]:g} to {upper[index]:g}"
        raise InputError(f"start has {family.names[index]} = {theta[index]:g}: keep it in {bounds}")
    limits = np.tile(contest.starts.limits, len(family.linear))
    theta[np.flatnonzero(limits)] = limits[limits != 0]
    return theta
