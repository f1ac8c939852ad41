"""The fit of markets that were given by name, and its views of one market.

The library works on a `JointFit`. A function that moves θ takes any fit through `as_joint`, and
hands its result back through `viewed_as`.
"""

from collections.abc import Callable, Hashable, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, cast

from matchfn._by_market import UNNAMED, ByMarket
from matchfn._checks import Indices
from matchfn._estimate import Estimate, FittedMarket
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.inference.sampling import Sampling, samplings_by_market
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.markets import JointLikelihood, JointPoint
from matchfn.search.mirror import Branches


@dataclass(frozen=True, eq=False, repr=False)
class JointFit(Fit):
    """The `Fit` that `estimate` makes of a dict of markets.

    `loglik` is the sum over the markets, and `men_elasticity` is over all their marriages.
    `observed`, `sampling`, `model` and `matching` are dicts by market. With one market, such a dict
    also has the attributes of its value, and the numbers are those of that market alone. A
    market's own parameter is named as in ``alpha[constant:1970]``.

    Attributes
    ----------
    markets : dict
        A Fit for each market, by its name. Its `theta` is that market's parameters, and its
        standard errors are those of the joint estimate.

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> years = {1970: mf.Matching([[20]], [10], [40]), 1980: mf.Matching([[10]], [10], [40])}
    >>> family = mf.TU.linear(np.ones((1, 1, 1))).named(["constant"])
    >>> fit = mf.estimate(years, family, own=["constant"])
    >>> fit.names
    ['phi[constant:1970]', 'phi[constant:1980]']
    >>> np.exp(fit.markets[1980].theta).round(4)
    array([0.25])
    """

    likelihood: JointLikelihood = field(repr=False)
    point: JointPoint = field(repr=False)
    sampling: Any = field(repr=False)

    @cached_property
    def markets(self) -> dict[Any, Fit]:
        """A Fit for each market, by its name."""
        return ByMarket({name: self._view_of(name) for name in self._markets})

    def _view_of(self, name: Hashable) -> "MarketFit":
        market = self._markets[name]
        record = _search_record(self, lambda other: other.markets[name])
        return MarketFit(
            market.likelihood,
            market.point,
            market.sampling,
            **record,
            joint=self._estimate,
            name=name,
        )

    @cached_property
    def _estimate(self) -> Estimate:
        samplings = samplings_by_market(self.likelihood.observed, self.sampling)
        return Estimate(self.likelihood, self.point, samplings)

    @property
    def _view(self) -> dict[str, Any]:
        return {"kind": "joint"}

    def _shown(self, by_market: dict[Hashable, Any]) -> ByMarket[Any]:
        return ByMarket(by_market)


@dataclass(frozen=True, eq=False, repr=False)
class MarketFit(Fit):
    """The market of this `name` in the `joint` estimate.

    Its log-likelihood and parameters are the market's own. Its standard errors, `branches` and
    `starts` are those of the joint estimate.
    """

    joint: Estimate = field(repr=False, kw_only=True)
    name: Hashable = field(kw_only=True)

    @cached_property
    def _estimate(self) -> Estimate:
        joint = self.joint
        if self.sampling is joint.samplings[self.name]:
            return joint
        # The sampling design has been replaced.
        samplings = {**joint.samplings, self.name: self.sampling}
        return Estimate(joint.likelihood, joint.point, samplings)

    @property
    def _markets(self) -> dict[Hashable, FittedMarket]:
        return {UNNAMED: self._estimate.markets[self.name]}

    @property
    def _place(self) -> Indices:
        return self._markets[UNNAMED].place

    @property
    def _view(self) -> dict[str, Any]:
        return {"kind": "market", "market": self.name}


def as_joint(fit: Fit) -> JointFit:
    """The fit of all the markets that this one was estimated on."""
    if isinstance(fit, JointFit):
        return fit
    if not isinstance(fit, Fit):
        raise InputError(f"got a {type(fit).__name__}: give a Fit, as estimate returns it")
    estimate, record = fit._estimate, _search_record(fit, as_joint)
    joint = JointFit(estimate.likelihood, estimate.point, ByMarket(estimate.samplings), **record)
    return joint._sharing(estimate)


def viewed_as(fit: Fit, joint: Fit) -> Fit:
    """The view of `joint` that `fit` is of its own markets."""
    if isinstance(fit, JointFit):
        return joint
    if isinstance(fit, MarketFit):
        return joint.markets[fit.name]
    return unwrapped(joint)


def unwrapped(joint: Fit) -> Fit:
    """The plain Fit of a market that was given by itself."""
    market, record = joint._markets[UNNAMED], _search_record(joint, unwrapped)
    return Fit(market.likelihood, market.point, market.sampling, **record)._sharing(joint._estimate)


def fit_at(
    found: Branches, likelihood: Likelihood, samplings: Mapping[Hashable, Sampling], method: str
) -> JointFit:
    """The fit at a maximum, with the one on the other branch as its mirror."""
    best, other = found
    mirror = None if other is None else fit_at((other, None), likelihood, samplings, method)
    return JointFit(
        cast(JointLikelihood, likelihood),
        cast(JointPoint, best.point),
        ByMarket(samplings),
        method,
        best.converged,
        best.message,
        best.steps,
        mirror=mirror,
    )


def _search_record(fit: Fit, view: Callable[[Fit], Fit]) -> dict[str, Any]:
    """The fields that all views of a fit have alike, with this `view` of its other maxima."""
    return {
        "method": fit.method,
        "converged": fit.converged,
        "message": fit.message,
        "steps": fit.steps,
        "starts": fit.starts,
        "mirror": None if fit.mirror is None else view(fit.mirror),
        "maxima": tuple(map(view, fit.maxima)),
    }
