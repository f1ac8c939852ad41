"""The change in marriage rates between two markets, due to supplies and to surplus."""

from collections.abc import Hashable

import numpy as np
from numpy.typing import ArrayLike

from matchfn._by_market import listed
from matchfn._checks import Array, Mask
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.inference.effects import State, Term
from matchfn.matching import Matching
from matchfn.measures.estimates import Estimates, estimates_of, negated
from matchfn.measures.groups import weights_of_people
from matchfn.measures.rates import PER, Rates, markets_with_singles, observed_rates, rates_in


def decompose_rates(
    fit: Fit, first: Hashable, later: Hashable, *, groups: ArrayLike | None = None
) -> dict[str, Estimates]:
    """The change in observed `rates` from one market to another, split in two.

    The part due to supplies is the model's change when the first market keeps its surplus and gets
    the later one's people. The part due to surplus is the rest of the observed change. If the fit
    has no surplus for the types that the first market lacks, their people count in that rest.

    The standard errors allow for both markets' people and marriages, which also enter the estimate.

    Parameters
    ----------
    fit : JointFit
        Of two or more markets.
    first, later : hashable
        The names of two of them, which have the same types.
    groups : array_like, optional
        A row for each group of people, with a weight for each type of one market: men, then women.
        By default each type is a group.

    Returns
    -------
    dict of Estimates
        Per 1,000 available: the observed rates in the ``first`` and in the ``later`` market, their
        ``change``, and its parts due to ``supplies`` and to ``surplus``. NaN for a group that has
        nobody.

    Examples
    --------
    Both years have the same surplus, so the supplies explain the whole change.

    >>> import numpy as np
    >>> import matchfn as mf
    >>> years = {1970: mf.Matching([[200]], [100], [400]), 1980: mf.Matching([[200]], [400], [100])}
    >>> fit = mf.estimate(years, mf.TU.linear(np.ones((1, 1, 1))))
    >>> parts = mf.decompose_rates(fit, 1970, 1980)
    >>> print(parts["change"].value.round(1), parts["supplies"].value.round(1))
    [-333.3  333.3] [-333.3  333.3]
    """
    old, new = _two_markets(fit, first, later)
    weights = [weights_of_people(groups, [old])]
    before, after = observed_rates([old], weights), observed_rates([new], weights)
    # Markets are independent samples.
    change = Estimates(after.value - before.value, np.hypot(before.se, after.se), after.identified)

    moved, kept = _at_supplies_of(old, new.observed)
    fitted_rates, fitted_terms = rates_in([old.fitted_state], weights)
    moved_rates, (term,) = rates_in([moved], weights)
    # That equilibrium has the first market's parameters, but the later one's people.
    terms = [
        Term(moved, term.in_theta, np.zeros_like(term.in_supplies)),
        _in_supplies_of(new, kept[:, None] * term.in_supplies),
        *negated(fitted_terms),
    ]
    supplies = estimates_of(fit.inference, moved_rates - fitted_rates, terms, PER)

    terms, in_counts = negated(terms), {}
    for sign, market in ((-1, old), (1, new)):
        observed = Rates.observed_in([market], weights)
        terms.append(_in_supplies_of(market, sign * observed.in_supplies[0]))
        couples = market.observed.couples.size
        in_households = np.pad(sign * observed.in_singles[0], ((couples, 0), (0, 0)))
        in_counts[market.fitted_state.market] = in_households
    surplus = estimates_of(fit.inference, change.value - supplies.value, terms, PER, in_counts)
    parts = {"supplies": supplies, "surplus": surplus}
    return {"first": before, "later": after, "change": change, **parts}


def _two_markets(fit: Fit, first: Hashable, later: Hashable) -> tuple[Fit, Fit]:
    if len(markets_with_singles(fit)) == 1:
        raise InputError("the fit is of one market: give estimate a dict of two or more")
    if first == later or first not in fit.markets or later not in fit.markets:
        raise InputError(
            f"got the markets {first!r} and {later!r}: choose two of {listed(fit.markets)}"
        )
    old, new = fit.markets[first], fit.markets[later]
    if not _same_types(old.observed, new.observed):
        raise InputError(
            f"the markets {first!r} and {later!r} have different types: give both the same, with "
            "nobody in those that one lacks"
        )
    return old, new


def _same_types(one: Matching, other: Matching) -> bool:
    """Where both have labels, `estimate` has put the same ones in the same order."""
    try:
        one._labels.places("the later market", other._labels)
    except InputError:
        return False
    return one.couples.shape == other.couples.shape


def _at_supplies_of(market: Fit, other: Matching) -> tuple[State, Mask]:
    """The market's equilibrium with the other's people, and which types of those it keeps."""
    try:
        return market.state(other.men, other.women), np.ones(len(other.singles), dtype=bool)
    except InputError:
        men, women = market.observed.men > 0, market.observed.women > 0
        return market.state(other.men * men, other.women * women), np.append(men, women)


def _in_supplies_of(market: Fit, gradients: Array) -> Term:
    """A term that depends on the market's observed people alone."""
    state = market.fitted_state
    return Term(state, np.zeros((state.tangent.parameters, gradients.shape[1])), gradients)
