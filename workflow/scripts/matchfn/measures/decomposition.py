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
    """The change in observed `rates` from one market to another, due to supplies and to surplus.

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
        A row for each group of people, with a weight for each type of the first market: men, then
        women. By default each type is a group, in that market's order.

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
    weights = weights_of_people(groups, [old])
    # With formulas, each market keeps its own order of the types.
    to_first = _reordering(new.observed, old.observed)
    later_weights = weights @ to_first
    before, after = observed_rates([old], [weights]), observed_rates([new], [later_weights])
    # Markets are independent samples.
    change = Estimates(after.value - before.value, np.hypot(before.se, after.se), after.identified)

    moved, kept = _at_supplies_of(old, new.observed._in_order_of(old.observed._labels))
    fitted_rates, fitted_terms = rates_in([old.fitted_state], [weights])
    moved_rates, (term,) = rates_in([moved], [weights])
    # That equilibrium has the first market's parameters, but the later one's people.
    terms = [
        Term(moved, term.in_theta, np.zeros_like(term.in_supplies)),
        _in_supplies_of(new, to_first.T @ (kept[:, None] * term.in_supplies)),
        *negated(fitted_terms),
    ]
    supplies = estimates_of(fit.inference, moved_rates - fitted_rates, terms, PER)

    terms, in_counts = negated(terms), {}
    for sign, market, own_weights in ((-1, old, weights), (1, new, later_weights)):
        observed = Rates.observed_in([market], [own_weights])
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
    if not new.observed._has_types_of(old.observed):
        raise InputError(
            f"the markets {first!r} and {later!r} have different types: give both the same, with "
            "nobody in those that one lacks"
        )
    return old, new


def _reordering(market: Matching, like: Matching) -> Array:
    """The permutation matrix that puts a vector of this market's types in the other's order."""
    orders = like._labels.permutation(market._labels) or [slice(None), slice(None)]
    men, women = np.split(np.eye(len(market.singles)), [len(market.single_men)])
    return np.vstack([men[orders[0]], women[orders[1]]])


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
