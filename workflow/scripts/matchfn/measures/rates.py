"""Marriages per 1,000 available people, by group."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.inference.effects import State, Term
from matchfn.inference.influence import variances_from_counts
from matchfn.measures.estimates import Estimates, Measures, measured
from matchfn.measures.groups import group_names, weights_of_people

PER = 1000.0


def rates(
    fit: Fit,
    men: Any = None,
    women: Any = None,
    t: Any = 1.0,
    *,
    groups: ArrayLike | None = None,
    jacobians: Any = None,
) -> Measures:
    r"""Marriages per 1,000 available: observed, fitted and under a scenario, with standard errors.

    For a group of men with the weights w, and likewise for women:

    .. math:: r = 1000\, \frac{\sum_x w_x \sum_y \mu_{xy}}{\sum_x w_x\, n_x}

    The counterfactual rate is over the scenario's own people, so its change includes any change in
    the group's composition. The standard errors allow for the noise in both sums.

    Parameters
    ----------
    fit : Fit
        Of a market with singles.
    men, women, t, jacobians : optional
        The scenario, as for `Fit.effect`. A side that is left out keeps its supplies.
    groups : array_like, optional
        A row for each group of people, with a weight for each type: men, then women, and with
        several markets each in turn. By default each type is a group.

    Returns
    -------
    Measures
        NaN for a group that has nobody. The observed rates have standard errors under any model.

    Examples
    --------
    With fewer men, more of them marry, and fewer of the women.

    >>> import numpy as np
    >>> import matchfn as mf
    >>> fit = mf.estimate(mf.Matching([[500]], [500], [500]), mf.TU.linear(np.ones((1, 1, 1))))
    >>> found = mf.rates(fit, men=[800])
    >>> print(found.observed.value, found.change.value.round(1))
    [500. 500.] [ 55.6 -55.6]
    """
    members = markets_with_singles(fit)
    weights = weights_of_people(groups, members)
    ends = np.cumsum([len(member.observed.singles) for member in members])[:-1]
    by_market = np.split(weights, ends, axis=1)

    def statistic(states: Sequence[State]) -> tuple[Array, list[Term]]:
        return rates_in(states, by_market)

    names, states = group_names(fit, groups, len(weights)), fit.states(men, women, t, jacobians)
    found = measured(fit.inference, names, statistic, *states, size=PER)
    return replace(found, observed=observed_rates(members, by_market))


def markets_with_singles(fit: Fit) -> list[Fit]:
    if not isinstance(fit, Fit):
        raise InputError(f"got a {type(fit).__name__}: give a Fit, as estimate returns it")
    members = list(fit.markets.values())
    if not all(np.isfinite(member.matching.log_singles).any() for member in members):
        raise InputError(
            "a market without singles has no marriage rates, since it does not say who was "
            "available: give the singles"
        )
    return members


@dataclass(frozen=True, eq=False)
class Rates:
    """The groups' rates over some markets, as 1,000·(1 − singles / available people).

    For each market, the gradients have a row for each type and a column for each group. They are
    zero for a group that has nobody, whose rate is NaN.
    """

    values: Array
    in_singles: list[Array]
    in_supplies: list[Array]

    @staticmethod
    def of(married: Sequence[Array], people: Sequence[Array], weights: Sequence[Array]) -> "Rates":
        """From each market's people who marry and who were available, by type."""
        totals = np.hstack(weights) @ np.concatenate(people)
        per_person = np.divide(PER, totals, out=np.zeros_like(totals), where=totals > 0)
        values = np.hstack(weights) @ np.concatenate(married) * per_person
        return Rates(
            np.where(totals > 0, values, np.nan),
            [-each.T * per_person for each in weights],
            [each.T * per_person * (1 - values / PER) for each in weights],
        )

    @staticmethod
    def observed_in(members: Sequence[Fit], weights: Sequence[Array]) -> "Rates":
        markets = [member.observed for member in members]
        people = [np.append(market.men, market.women) for market in markets]
        return Rates.of([_married(market.couples) for market in markets], people, weights)


def rates_in(states: Sequence[State], weights: Sequence[Array]) -> tuple[Array, list[Term]]:
    """The rates over these equilibria, and a term of their gradients for each."""
    married = [_married(state.couples.reshape(state.tangent.system.shape)) for state in states]
    found = Rates.of(married, [state.tangent.system.masses for state in states], weights)
    terms = []
    for state, in_singles, direct in zip(states, found.in_singles, found.in_supplies, strict=True):
        in_theta, in_supplies = state.gradients(None, in_singles.T * state.tangent.singles)
        terms.append(Term(state, in_theta, in_supplies + direct))
    return found.values, terms


def observed_rates(members: Sequence[Fit], weights: Sequence[Array]) -> Estimates:
    """Their standard errors rest on the sampling design alone, and on no model."""
    found = Rates.observed_in(members, weights)
    variance = sum(map(_observed_variance, members, found.in_singles, found.in_supplies))
    se = np.where(np.isnan(found.values), np.nan, np.sqrt(variance))
    return Estimates(found.values, se, np.ones(len(se), dtype=bool))


def _observed_variance(market: Fit, in_singles: Array, in_supplies: Array) -> Array:
    observed = market.observed
    in_couples = np.broadcast_to(0.0, (observed.couples.size, in_singles.shape[1]))
    return variances_from_counts(observed, market.sampling, in_couples, in_singles, in_supplies)


def _married(couples: Array) -> Array:
    """Of each type: men, then women."""
    return np.append(couples.sum(axis=1), couples.sum(axis=0))
