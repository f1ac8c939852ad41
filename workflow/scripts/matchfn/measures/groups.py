"""Groups of people, as `welfare` and `rates` take them: a row of weights for each."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import is_labelled
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.frames.market import Market


def weights_of_people(groups: Any, members: Sequence[Fit]) -> Array:
    """A column for each type of these markets in turn. By default each type is a group."""
    types = sum(len(member.observed.singles) for member in members)
    if groups is None:
        return np.eye(types)
    weights = np.atleast_2d(checks.numbers("groups", _in_order(groups, members)))
    if weights.shape[1:] != (types,) or not (np.isfinite(weights) & (weights >= 0)).all():
        raise InputError(
            f"groups has shape {weights.shape}: give each group a weight of 0 or more for each of "
            f"the {types} types, men and then women"
        )
    return weights


def group_names(fit: Fit, groups: Any, count: int) -> list[str]:
    if groups is not None:
        return [f"group {index}" for index in range(count)]
    return [
        name + (f" in {market}" if len(fit.markets) > 1 else "")
        for market, member in fit.markets.items()
        for name in _type_names(member)
    ]


def _type_names(fit: Fit) -> list[str]:
    if not isinstance(observed := fit.observed, Market):
        return list(map(fit.point.markets[0].system.who, range(len(observed.singles))))
    return [
        ", ".join([sex, *(f"{name} {row[name]}" for name in observed.traits if name in row)])
        for sex, types in (("men", observed.men_types), ("women", observed.women_types))
        for row in types.dropna(axis=1).to_dict("records")
    ]


def _in_order(groups: Any, members: Sequence[Fit]) -> Any:
    """Labelled weights, with each market's men and its women in the order of its types."""
    if isinstance(groups, list | tuple):
        return [_in_order(each, members) for each in groups]
    if not is_labelled(groups):
        return groups
    by_type, parts, first = groups.T, [], 0
    for member in members:
        for side, types in enumerate(member.observed.couples.shape):
            part = by_type.iloc[first : first + types]
            parts.append(member.observed._labels.by_type(side, "groups", part).to_numpy())
            first += types
    return np.concatenate([*parts, by_type.iloc[first:].to_numpy()]).T
