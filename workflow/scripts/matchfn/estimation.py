"""Maximum likelihood: from observed households and a family to a Fit."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import by_name
from matchfn.couples_only import couples_of, estimate_on_couples
from matchfn.errors import ConvergenceError, ConvergenceWarning, InputError
from matchfn.fit import Fit
from matchfn.inference.sampling import Sampling, sampling_of
from matchfn.joint import JointFit
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.joint import Joint
from matchfn.likelihood.mpec import MPEC
from matchfn.likelihood.nested import Nested
from matchfn.likelihood.separation import with_cells_closed
from matchfn.matching import Matching
from matchfn.models.family import Family
from matchfn.models.formula import Formula
from matchfn.models.joint import JointFamily
from matchfn.optimize.trust_region import Outcome
from matchfn.search.finishing import leading
from matchfn.search.local import MAX_STEPS, LocalSearch
from matchfn.search.mirror import Branches
from matchfn.search.multistart import Multistart
from matchfn.search.stages import Neighbour, search, search_again
from matchfn.solvers.equilibrium import solve

_METHODS = {"nested": Nested, "mpec": MPEC}
# A surplus that is lower by so much leaves next to no marriages.
_FAR = 10.0


def estimate(
    observed: Matching | Mapping[Any, Matching],
    family: Family | Formula | Mapping[Any, Family],
    method: str = "nested",
    *,
    start: ArrayLike | None = None,
    neighbours: Sequence[Fit] = (),
    random_starts: int = 12,
    seed: int = 0,
    sampling: Sampling | Mapping[Any, Sampling] | None = None,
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
        For several markets, a JointFit.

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
        if names := [name for name, given in unused.items() if given]:
            message = f"singles=False has no use for {' or '.join(names)}: leave that out"
            warnings.warn(message, stacklevel=2)
        couples = couples_of(observed)
        family = family.family(couples) if isinstance(family, Formula) else family
        with_singles = partial(estimate, method=method, max_steps=max_steps)
        return estimate_on_couples(couples, family, _checked(sampling, couples), with_singles)
    likelihood = with_cells_closed(likelihood_of(observed, family, method, own))
    sampling = _sampling_for(likelihood, sampling, observed)
    with np.errstate(all="ignore"):
        multistart = Multistart(LocalSearch(likelihood, max_steps), np.random.default_rng(seed))
        if start is None:
            found = search(multistart, _neighbours(neighbours, likelihood), random_starts)
        else:
            found = [multistart.finish("the given start", _start(multistart.local, start))]
    return _fit(multistart, found, sampling, method)


def improve(fit: Fit, neighbours: Sequence[Fit]) -> Fit:
    """Restart a fit from the fits at other κ, and keep the best.

    Parameters
    ----------
    fit : Fit
        Of ETU, NTU or another model with two sides and a `continuation`.
    neighbours : sequence of Fit
        Of the same data, on any basis.

    Returns
    -------
    Fit
        With κ free, it is never below any neighbour on the same basis.
    """
    fit._check_whole("improve")
    with np.errstate(all="ignore"):
        multistart = Multistart(LocalSearch(fit.likelihood), np.random.default_rng(0))
        multistart.record += fit.starts
        others = [each.maxima[0] for each in _neighbours(neighbours, fit.likelihood)]
        found = search_again(multistart, fit.point, [each.point for each in fit.maxima], others)
    if not found:
        return replace(fit, starts=tuple(multistart.record))
    return _fit(multistart, found, fit.sampling, fit.method, [fit, *fit.maxima])


def evaluate(
    observed: Matching | Mapping[Any, Matching],
    family: Family | Formula | Mapping[Any, Family],
    theta: ArrayLike,
    *,
    sampling: Sampling | Mapping[Any, Sampling] | None = None,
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
    likelihood = likelihood_of(observed, family, own=own)
    sampling = _sampling_for(likelihood, sampling, observed)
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
    found = Outcome(point, 0, False, "evaluated, with no search")
    return with_mirror((found, None), likelihood, sampling, "nested")


def likelihood_of(
    observed: Any, family: Any, method: str = "nested", own: Iterable[str] = ()
) -> Likelihood:
    checks.choice("method", method, _METHODS)
    if isinstance(family, Formula) and observed:
        family = family.family(observed)
    if not isinstance(observed, Mapping):
        if own:
            raise InputError("own is for several markets: give a dict of them, or leave it out")
        return _METHODS[method](observed, _aligned(family, observed))
    if not observed:
        raise InputError("observed has no market: give a Matching for each, by its name")
    if isinstance(family, JointFamily):
        family, own = family.members, own or family.own
    if not isinstance(family, Mapping):
        observed = _in_one_order(observed)
    families = _by_market("family", family, observed)
    joint = JointFamily({name: _aligned(families[name], observed[name]) for name in observed}, own)
    return Joint(dict(observed), joint, _METHODS[method])


def _aligned(family: Any, observed: Any) -> Any:
    """Arguments of the wrong kind are left for the likelihood to refuse."""
    if isinstance(family, Family) and isinstance(observed, Matching):
        return family._aligned(observed._labels)
    return family


def _in_one_order(markets: Mapping[Any, Any]) -> Mapping[Any, Any]:
    """Markets that share a basis must list their types alike, so each takes the first's order."""
    if not all(isinstance(market, Matching) for market in markets.values()):
        return markets
    first = next(iter(markets))
    ordered = {name: each._in_order_of(markets[first]._labels) for name, each in markets.items()}
    if moved := [name for name in markets if ordered[name] is not markets[name]]:
        warnings.warn(
            f"the types of {', '.join(map(repr, moved))} have been put in the order of {first!r}, "
            "whose basis they share: give any later array in that order, or give pandas objects",
            stacklevel=4,
        )
    return ordered


def _sampling_for(likelihood: Likelihood, sampling: Any, observed: Any) -> Any:
    """It was given for the `observed` data, which the likelihood may have reordered."""
    checked = _checked(sampling, observed)
    if isinstance(observed, Mapping):
        for name, market in likelihood.observed.items():
            if market is not observed[name]:
                checked[name] = checked[name]._labelled(observed[name])._aligned(market)
    return checked


def with_mirror(found: Branches, likelihood: Likelihood, sampling: Any, method: str) -> Fit:
    kind = JointFit if isinstance(likelihood, Joint) else Fit
    best, *mirror = (
        kind(likelihood, each.point, sampling, method, each.converged, each.message, each.steps)
        for each in filter(None, found)
    )
    return replace(best, mirror=mirror[0] if mirror else None)


def _fit(
    multistart: Multistart,
    found: Sequence[Branches],
    sampling: Any,
    method: str,
    earlier: Sequence[Fit] = (),
) -> Fit:
    local = multistart.local
    fits = [*earlier, *(with_mirror(each, local.likelihood, sampling, method) for each in found)]
    by_point = {fit.point: replace(fit, maxima=(), starts=()) for fit in fits}
    ranked = sorted(by_point, key=lambda point: -point.value)
    fit, *others = (by_point[point] for point in leading(local.likelihood, ranked))
    if not fit.converged:
        remedy = "raise max_steps, or try another start or a smaller basis"
        message = f"the fit has not converged ({fit.message}): {remedy}"
        warnings.warn(message, ConvergenceWarning, stacklevel=3)
    return replace(fit, steps=local.steps, starts=tuple(multistart.record), maxima=tuple(others))


def _checked(sampling: Any, observed: Any) -> Any:
    if not isinstance(observed, Mapping):
        return sampling_of(observed, sampling)
    if isinstance(sampling, Sampling) and len(observed) > 1:
        if sampling.squares is not None:
            raise InputError(
                "each market has weights of its own: give sampling as a dict by market"
            )
        if sampling.size:
            share = sampling.size / sum(market.households for market in observed.values())
            sampling = {name: Sampling(share * each.households) for name, each in observed.items()}
    by_market = _by_market("sampling", sampling, observed)
    return {name: _checked(each, observed[name]) for name, each in by_market.items()}


def _by_market(what: str, given: Any, markets: Mapping[Any, Any]) -> dict[Any, Any]:
    if not isinstance(given, Mapping):
        return dict.fromkeys(markets, given)
    if set(given) != set(markets):
        raise InputError(f"{what} is for {list(given)}: give one for each of {list(markets)}")
    return {name: given[name] for name in markets}


def _neighbours(neighbours: Sequence[Fit], likelihood: Likelihood) -> list[Neighbour]:
    """Those that lie along the family's continuation."""
    if not all(np.array_equal(fit.likelihood.counts, likelihood.counts) for fit in neighbours):
        raise InputError("a neighbour was fitted to other data: give fits of this market")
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


def _start(local: LocalSearch, start: ArrayLike) -> Array:
    family = local.family
    member = local.likelihood.markets[0][0].family
    theta = checks.numbers("start", by_name(by_name(start, family.names), member.names)).copy()
    sizes = family.size, member.size
    if theta.ndim != 1 or len(theta) not in sizes or np.isnan(theta).any():
        raise InputError(f"start has shape {theta.shape}: give {family.size} numbers, none NaN")
    theta = family.checked(theta)
    lower, upper = family.bounds
    if len(wrong := np.flatnonzero((theta < lower) | (theta > upper))):
        index = wrong[0]
        bounds = f"{lower[index]:g} to {upper[index]:g}"
        raise InputError(f"start has {family.names[index]} = {theta[index]:g}: keep it in {bounds}")
    limits = local.starts.limits(family)
    # A coefficient that other data made infinite may be finite in these.
    return np.where(limits != 0, limits, np.nan_to_num(theta, posinf=0, neginf=-_FAR))
