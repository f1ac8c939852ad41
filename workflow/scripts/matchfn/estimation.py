"""Maximum likelihood: from observed households and a family to a Fit."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import by_name
from matchfn._problem import Data, Families, Samplings, problem_of
from matchfn.couples_only import couples_of, estimate_on_couples
from matchfn.errors import ConvergenceError, ConvergenceWarning, InputError
from matchfn.fit import Fit
from matchfn.joint import JointFit, as_joint, fit_at, unwrapped, viewed_as
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.likelihood.separation import with_cells_closed
from matchfn.models.family import Family
from matchfn.optimize.trust_region import Outcome
from matchfn.search.finishing import finish_from
from matchfn.search.local import LocalSearch
from matchfn.search.multistart import Multistart
from matchfn.search.neighbours import Neighbour, search_again
from matchfn.search.pool import leading
from matchfn.search.settings import MAX_STEPS
from matchfn.search.stages import search
from matchfn.solvers.equilibrium import solve

# A surplus that is lower by so much leaves next to no marriages.
_FAR = 10.0


def estimate(
    observed: Data,
    family: Families,
    method: str = "nested",
    *,
    start: ArrayLike | None = None,
    neighbours: Sequence[Fit] = (),
    random_starts: int = 12,
    seed: int = 0,
    sampling: Samplings = None,
    max_steps: int = MAX_STEPS,
    own: Iterable[str] = (),
    singles: bool = True,
) -> Fit:
    r"""Maximise the likelihood of the observed households over a family of models.

    .. math:: \ell(\theta) = \sum_h \hat\mu_h \log \frac{\mu_h(\theta)}{N(\theta)}

    The sum is over couples and singles, μ(θ) is the equilibrium at the observed supplies, and N(θ)
    is its number of households. For a model with two sides ℓ has several maxima, and this searches
    for the highest. Counts are masses, so for a model whose degree is not 1 the estimate depends on
    their unit.

    Parameters
    ----------
    observed : Matching or dict
        The couples and the singles; or those of several markets, by name. The likelihood is then
        the sum of theirs.
    family : Family, Formula or dict
        Such as ``ETU.linear(basis, kappa=1.0)``; or, where covariates differ, each market's. A
        formula, such as ``TU.formula("C(wife_age)")``, needs data that are a `Market`.
    method : {"nested", "mpec"}
        Solve for the equilibrium at each step, or move θ and the singles together.
    start : array_like, optional
        Search from this θ and from its mirror alone.
    neighbours : sequence of Fit
        Fits of these data at other κ, on any basis, as further starts. Where one on this basis has
        made the very search that this fit would, its maxima are taken over instead.
    random_starts : int
        For a model with two sides: the restarts end once so many in a row gain nothing, and a
        quarter as many starts are drawn afresh. With 0, only three fixed starts are made.
    seed : int
        Of those starts.
    sampling : Sampling or dict, optional
        How the counts were drawn. By default they are the sample, unless a `Market` has
        `weight_squares`. Markets are taken as sampled apart, and share one `size` in proportion to
        their households.
    max_steps : int
        The limit on each local search.
    own : sequence of str
        What each of several markets has for itself: a term such as "constant", in every surplus;
        a parameter such as "alpha[constant]" or "kappa"; or a whole surplus. They share the rest.
    singles : bool
        If False, estimate TU on the couples alone, which `observed` may then be as a matrix. The
        result is a `CouplesFit`, and a warning names the terms that such data cannot identify.

    Returns
    -------
    Fit
        For a dict of markets, a JointFit.

    Warns
    -----
    ConvergenceWarning
        If the search ends while a step could still gain 1e-13 a household.

    Examples
    --------
    With one type a side, TU's surplus is log(μxy² / (μx0·μ0y)).

    >>> import numpy as np
    >>> import matchfn as mf
    >>> observed = mf.Matching([[30.0]], [70.0], [20.0])
    >>> fit = mf.estimate(observed, mf.TU.linear(np.ones((1, 1, 1))))
    >>> print(f"{fit.theta[0]:.4f} {np.log(30**2 / (70 * 20)):.4f}")
    -0.4418 -0.4418
    """
    if max_steps < 1 or random_starts < 0:
        raise InputError("give at least 1 for max_steps, and 0 or more random_starts")
    if not singles:
        unused = {"own": own, "start": start is not None, "neighbours": neighbours}
        names = [name for name, given in unused.items() if given]
        if names:
            message = f"singles=False has no use for {' or '.join(names)}: leave that out"
            warnings.warn(message, stacklevel=2)
        with_singles = partial(estimate, method=method, max_steps=max_steps)
        return estimate_on_couples(couples_of(observed), family, sampling, with_singles)
    likelihood, samplings = problem_of(observed, family, sampling, method, own)
    likelihood = with_cells_closed(likelihood)
    with np.errstate(all="ignore"):
        multistart = Multistart(LocalSearch(likelihood, max_steps), np.random.default_rng(seed))
        if start is None:
            found = search(multistart, _neighbours(neighbours, likelihood), random_starts)
        else:
            found = [finish_from(multistart, "the given start", _start(multistart.local, start))]
    fit = _best(multistart, [fit_at(each, likelihood, samplings, method) for each in found])
    return fit if isinstance(observed, Mapping) else unwrapped(fit)


def improve(fit: Fit, neighbours: Sequence[Fit]) -> Fit:
    """Restart a fit from the fits at other κ, and keep the best.

    Parameters
    ----------
    fit : Fit
        Of ETU, NTU or another model with two sides and a `continuation`. For one market of a
        joint fit, all the markets are searched.
    neighbours : sequence of Fit
        Of the same data, on any basis.

    Returns
    -------
    Fit
        With κ free, it is never below any neighbour on the same basis.
    """
    joint = as_joint(fit)
    likelihood, known = joint.likelihood, [as_joint(each) for each in joint.maxima]
    with np.errstate(all="ignore"):
        multistart = Multistart(LocalSearch(likelihood), np.random.default_rng(0))
        multistart.record += joint.starts
        others = [each.maxima[0] for each in _neighbours(neighbours, likelihood)]
        found = search_again(multistart, joint.point, [each.point for each in known], others)
    if not found:
        return replace(fit, starts=tuple(multistart.record))
    new = [fit_at(each, likelihood, joint._estimate.samplings, joint.method) for each in found]
    return viewed_as(fit, _best(multistart, [joint, *known, *new]))


def evaluate(
    observed: Data,
    family: Families,
    theta: ArrayLike,
    *,
    sampling: Samplings = None,
    own: Iterable[str] = (),
) -> Fit:
    """The Fit at a given θ, with no search: for instance, an estimate that was saved.

    Parameters
    ----------
    observed, family, sampling, own
        As for `estimate`.
    theta : array_like
        The parameters, in the order of the fit's `names`.

    Returns
    -------
    Fit
        It is not marked as `converged`.

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> observed, family = mf.Matching([[2]], [1], [4]), mf.TU.linear(np.ones((1, 1, 1)))
    >>> round(mf.evaluate(observed, family, theta=[0.0]).deviance, 6)
    0.0
    """
    likelihood, samplings = problem_of(observed, family, sampling, "nested", own)
    with np.errstate(all="ignore"):
        theta = likelihood.family.checked(theta).copy()
        likelihood = with_cells_closed(likelihood, theta)
        point = likelihood.solved(theta)
        if point is None:
            # The observed singles are a poor guess where the fit has next to none.
            cold = [
                solve(each.family.model(theta[place], each.shape), each.men, each.women).log_singles
                for each, place in likelihood.markets
            ]
            point = likelihood.solved(theta, np.nan_to_num(np.concatenate(cold), neginf=0))
    if point is None:
        raise ConvergenceError(
            "at this theta, some observed household has no chance: check that it was estimated "
            "on this market and basis"
        )
    found = Outcome[Point](point, 0, False, "evaluated, with no search")
    fit = fit_at((found, None), likelihood, samplings, "nested")
    return fit if isinstance(observed, Mapping) else unwrapped(fit)


def _best(multistart: Multistart, fits: Sequence[JointFit]) -> JointFit:
    """The highest of these, with the record of the search and the other maxima worth keeping."""
    local = multistart.local
    by_point: dict[Point, JointFit] = {
        fit.point: replace(fit, maxima=(), starts=()) for fit in fits
    }
    ranked = sorted(by_point, key=lambda point: -point.value)
    fit, *others = (by_point[point] for point in leading(local, ranked))
    if not fit.converged:
        remedy = "try fewer terms or another seed for the search, or in Python raise max_steps"
        message = f"the fit has not converged ({fit.message}): {remedy}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return replace(fit, steps=local.steps, starts=tuple(multistart.record), maxima=tuple(others))


def _neighbours(neighbours: Sequence[Fit], likelihood: Likelihood) -> list[Neighbour]:
    """Those that lie along the family's continuation."""
    neighbours = [_of_these_data(fit, likelihood) for fit in neighbours]
    along = likelihood.family.continuation

    def on_this_basis(family: Family) -> bool:
        pairs = zip(family.linear, likelihood.family.linear, strict=True)
        return all(family.basis_of(a).equals(likelihood.family.basis_of(b)) for a, b in pairs)

    return [
        Neighbour(
            [each.point for each in (fit, *fit.maxima)],
            fit.starts if on_this_basis(fit.family) else (),
        )
        for fit in neighbours
        if along and fit.family.two_sided and fit.family.continuation == along
    ]


def _of_these_data(neighbour: Fit, likelihood: Likelihood) -> Fit:
    joint = as_joint(neighbour)
    if np.array_equal(joint.likelihood.counts, likelihood.counts):
        return joint
    if np.array_equal(neighbour.likelihood.counts, likelihood.counts):
        # One market of a joint fit is a start for that market alone, but has not searched it.
        return replace(neighbour, starts=())
    raise InputError("a neighbour was fitted to other data: give fits of this market")


def _start(local: LocalSearch, start: ArrayLike) -> Array:
    family = local.family
    member = local.likelihood.markets[0][0].family
    theta = checks.numbers("start", by_name(by_name(start, family.names), member.names)).copy()
    sizes = family.size, member.size
    if theta.ndim != 1 or len(theta) not in sizes or np.isnan(theta).any():
        raise InputError(f"start has shape {theta.shape}: give {family.size} numbers, none NaN")
    theta = family.checked(theta)
    lower, upper = family.bounds
    outside = (theta < lower) | (theta > upper)
    if outside.any():
        index = outside.argmax()
        bounds = f"{lower[index]:g} to {upper[index]:g}"
        raise InputError(f"start has {family.names[index]} = {theta[index]:g}: keep it in {bounds}")
    limits = local.starts.limits(family)
    # A coefficient that other data made infinite may be finite in these.
    return np.where(limits != 0, limits, np.nan_to_num(theta, posinf=0, neginf=-_FAR))
