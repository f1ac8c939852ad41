"""From the data and the family that a user gives to the likelihood of one or more markets."""

import warnings
from collections.abc import Hashable, Iterable, Mapping
from typing import Any, cast

from matchfn import _checks as checks
from matchfn._by_market import UNNAMED, for_each, listed
from matchfn.errors import InputError
from matchfn.frames.market import Market
from matchfn.inference.sampling import Sampling, sampling_of, samplings_by_market
from matchfn.likelihood.markets import JointLikelihood
from matchfn.likelihood.mpec import MPEC
from matchfn.likelihood.nested import Nested
from matchfn.matching import Matching
from matchfn.models.family import Family
from matchfn.models.formula import Formula
from matchfn.models.sharing import JointFamily

Data = Matching | Mapping[Any, Matching]
Families = Family | Formula | Mapping[Any, Family]
Samplings = Sampling | Mapping[Any, Sampling] | None

_METHODS = {"nested": Nested, "mpec": MPEC}
_WRONG_KIND = "give a Matching, then a family such as TU.linear(basis)"


def problem_of(
    observed: Data, family: Families, sampling: Samplings, method: str, own: Iterable[str]
) -> tuple[JointLikelihood, dict[Hashable, Sampling]]:
    """The likelihood of the arguments of `estimate`, and each market's sampling design."""
    checks.choice("method", method, _METHODS)
    if own and not isinstance(observed, Mapping):
        raise InputError("own is for several markets: give a dict of them, or leave it out")
    markets = markets_of(observed)
    samplings = {
        name: sampling_of(markets[name], each)
        for name, each in samplings_by_market(markets, sampling).items()
    }
    if isinstance(family, Formula):
        family = family.family(cast(Mapping[Any, Market], markets))
    if not isinstance(family, Mapping | JointFamily):
        _put_in_one_order(markets, samplings)
    return likelihood_of(markets, family, method, own), samplings


def markets_of(observed: Data) -> dict[Hashable, Matching]:
    markets: dict[Hashable, Matching]
    markets = dict(observed) if isinstance(observed, Mapping) else {UNNAMED: observed}
    if not markets:
        raise InputError("observed has no market: give a Matching for each, by its name")
    for name, market in markets.items():
        if not isinstance(market, Matching):
            raise _error_in(name, _WRONG_KIND)
    return markets


def likelihood_of(
    markets: Mapping[Hashable, Matching],
    family: Family | Mapping[Any, Family],
    method: str,
    own: Iterable[str] = (),
) -> JointLikelihood:
    if isinstance(family, JointFamily):
        own = own or family.own
        family = family.members if len(family.members) > 1 else family.first
    members = {}
    for name, each in for_each("family", family, markets).items():
        if not isinstance(each, Family):
            raise _error_in(name, _WRONG_KIND)
        try:
            members[name] = _METHODS[method](markets[name], each._aligned(markets[name]._labels))
        except InputError as error:
            raise _error_in(name, str(error)) from None
    return JointLikelihood(members, own)


def _error_in(name: Hashable, message: str) -> InputError:
    return InputError(message if name == UNNAMED else f"in the market {name!r}, {message}")


def _put_in_one_order(
    markets: dict[Hashable, Matching], samplings: dict[Hashable, Sampling]
) -> None:
    """Markets that share a basis must list their types alike, so each takes the first's order."""
    first, *others = markets
    moved = []
    for name in others:
        given = markets[name]
        markets[name] = given._in_order_of(markets[first]._labels)
        if markets[name] is not given:
            samplings[name] = samplings[name]._labelled(given)._aligned(markets[name])
            moved.append(name)
    if moved:
        warnings.warn(
            f"the types of {listed(moved)} have been put in the order of {first!r}, whose basis "
            "they share: give any later array in that order, or give pandas objects",
            stacklevel=4,
        )
