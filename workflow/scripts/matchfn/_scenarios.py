"""The arguments of a counterfactual, sorted out by market."""

from collections.abc import Hashable, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn._by_market import listed, named
from matchfn._checks import Array
from matchfn._labels import is_frame
from matchfn.errors import InputError
from matchfn.frames.market import labelled
from matchfn.inference.effects import Jacobians
from matchfn.matching import Matching, warn_if_orders_differ


@dataclass(frozen=True, eq=False)
class Scenario:
    """One market's new supplies, in the order of its types. The rest is as for `Fit.effect`."""

    men: Array
    women: Array
    t: ArrayLike
    jacobians: Jacobians | None


def scenarios_of(
    observed: Mapping[Hashable, Matching], men: Any, women: Any, t: Any = 1.0, jacobians: Any = None
) -> dict[Hashable, Scenario]:
    """The scenario of each market that the arguments name, or of every market if they name none."""
    if women is None and is_frame(men):
        men = _split_by_market(observed, men)
    given = [each for each in (men, women) if each is not None]
    if isinstance(t, Mapping):
        given.append(t)
    chosen = {name for each in given for name in named("men and women", each, observed)}
    if given and not chosen:
        raise InputError(f"the scenario names no market: choose from {listed(observed)}")
    if isinstance(jacobians, Mapping):
        named("jacobians", jacobians, observed)
    markets = {name: each for name, each in observed.items() if name in chosen or not given}
    if not (isinstance(t, Mapping) or is_frame(t) or np.isscalar(t)):
        warn_if_orders_differ("t", markets.values())
    return {
        name: Scenario(
            *_supplies(market, _in_market(men, name), _in_market(women, name)),
            t=_in_market(t, name, default=1.0),
            jacobians=_in_market(jacobians, name),
        )
        for name, market in markets.items()
    }


def _split_by_market(observed: Mapping[Hashable, Matching], singles: Any) -> Any:
    """A table of singles with the columns that tell the markets apart is split by them."""
    keys = {name: getattr(each, "key", None) or {} for name, each in observed.items()}
    columns = next(iter(keys.values())).keys()
    if not columns or columns - set(singles) or any(key.keys() != columns for key in keys.values()):
        return singles
    from matchfn.frames.splitting import singles_by_market

    return singles_by_market(singles, keys)


def _in_market(given: Any, name: Hashable, default: Any = None) -> Any:
    return given.get(name, default) if isinstance(given, Mapping) else given


def _supplies(observed: Matching, men: Any, women: Any) -> tuple[Array, Array]:
    """A table of singles stands for both sides, and a side that is left out keeps its supplies."""
    if women is None and is_frame(men):
        return labelled(observed).supplies(men)
    return observed._supplies(
        observed.men if men is None else men, observed.women if women is None else women
    )
