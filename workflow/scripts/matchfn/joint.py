"""An estimate from several markets, and what it says of each."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.inference.branches import Comparison, compare
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import Effect, State, group_weights, measure


class _Shared:
    """What each market's fit takes from the joint one.

    If they held that fit itself, the cycle would keep every old fit's derivatives in memory.
    """

    def __init__(self, fit: "JointFit") -> None:
        self._likelihood, self._point, self._sampling = fit.likelihood, fit.point, fit.sampling
        self._mirror = fit.mirror

    def whole(self, part: Fit) -> "JointFit":
        """The joint fit again, without its mirror."""
        state = part.method, part.converged, part.message, part.steps
        return JointFit(self._likelihood, self._point, self._sampling, *state)

    @cached_property
    def inference(self) -> Inference:
        designs = [self._sampling[name] for name in self._likelihood.observed]
        return Inference(self._likelihood, self._point, designs)

    @cached_property
    def branches(self) -> Comparison | None:
        return compare(self.inference, self._mirror.inference) if self._mirror else None


@dataclass(frozen=True, eq=False)
class JointFit(Fit):
    """The `Fit` that `estimate` makes of several markets.

    `loglik` is the sum over the markets, and `men_elasticity` is over all their marriages.
    `observed`, `sampling`, `model` and `matching` are dicts by market. A market's own parameter
    is named as in ``alpha[constant:1970]``.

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

    sampling: Any = field(repr=False)

    @property
    def observed(self) -> Any:
        return self.likelihood.observed

    @cached_property
    def markets(self) -> dict[Any, Fit]:
        """A Fit for each market, by its name."""
        state = self.method, self.converged, self.message, self.steps, self.starts
        parts = zip(self.observed, self.likelihood.markets, self.point.markets, strict=True)
        return {
            name: MarketFit(
                likelihood,
                point,
                self.sampling[name],
                *state,
                mirror=self.mirror and self.mirror.markets[name],
                maxima=tuple(other.markets[name] for other in self.maxima),
                joint=self._shared,
                index=index,
            )
            for index, (name, (likelihood, _), point) in enumerate(parts)
        }

    @property
    def inference(self) -> Inference:
        return self._shared.inference

    @property
    def branches(self) -> Comparison | None:
        return self._shared.branches

    @cached_property
    def _shared(self) -> _Shared:
        return _Shared(self)

    @property
    def model(self) -> Any:
        return {name: fit.model for name, fit in self.markets.items()}

    @property
    def matching(self) -> Any:
        return {name: fit.matching for name, fit in self.markets.items()}

    def supplies(self, men: Any, women: Any = None) -> Any:
        """The available men and women of each named market, checked and in the order of its types.

        Parameters
        ----------
        men, women : dict
            As for `counterfactual`.

        Returns
        -------
        men, women : dict
        """
        scenarios = self._scenarios(men, women, 1.0).items()
        both = {name: self.markets[name].supplies(*new[:2]) for name, new in scenarios}
        return tuple({name: pair[side] for name, pair in both.items()} for side in (0, 1))

    def state(
        self,
        men: Any,
        women: Any = None,
        t: Any = 1.0,
        jacobians: Any = None,
        *,
        anchored: bool = False,
    ) -> Any:
        """Each named market's counterfactual with its derivatives, in a dict.

        Parameters
        ----------
        men, women, t, jacobians, anchored
            As for `effect`.
        """
        return {
            name: self.markets[name].state(*new, _own(jacobians, name), anchored=anchored)
            for name, new in self._scenarios(men, women, t).items()
        }

    def counterfactual(
        self, men: Any, women: Any = None, t: Any = 1.0, *, anchored: bool = False
    ) -> Any:
        """The equilibrium of each named market with new supplies.

        Parameters
        ----------
        men, women : dict
            The new supplies, by market. A market that one of them leaves out keeps its own.
            Or `men` alone, with a table of singles for each market.
        t : array_like or dict
            The factor on the matching function: in all those markets, or by market.
        anchored : bool
            As for one market. Each is anchored on its own data.

        Returns
        -------
        dict
            An Equilibrium for each market that is named.
        """
        return {
            name: self.markets[name].counterfactual(*new, anchored=anchored)
            for name, new in self._scenarios(men, women, t).items()
        }

    def effect(
        self,
        men: Any,
        women: Any = None,
        t: Any = 1.0,
        *,
        groups: Any = None,
        jacobians: Any = None,
        anchored: bool = False,
    ) -> Effect:
        """The change in marriages, summed over the markets that are named.

        Parameters
        ----------
        men, women, t, anchored
            As for `counterfactual`.
        groups, jacobians
            As for one market: for all of them, or in a dict by market.

        Returns
        -------
        Effect
            Its `supply_gradient` has the types of each of those markets in turn.
        """
        states = [
            (after, group_weights(_own(groups, name), self.observed[name]))
            for name, after in self.state(men, women, t, jacobians, anchored=anchored).items()
        ]
        return measure(self.inference, states)

    def _counterfactual_states(self, men: Any, women: Any, t: Any, jacobians: Any) -> list[State]:
        if men is None and women is None:
            men = {name: seen.men for name, seen in self.observed.items()}
        tables = isinstance(men, Mapping) and any(hasattr(m, "columns") for m in men.values())
        women = {} if women is None and not tables else women
        new = self.state({} if men is None else men, women, t, jacobians)
        return [new.get(name, fit.fitted_state) for name, fit in self.markets.items()]

    def _scenarios(self, men: Any, women: Any, t: Any) -> dict[Any, tuple[Any, Any, Any]]:
        known = f"its markets are {', '.join(map(repr, self.markets))}"
        if isinstance(men, Mapping) and women is None:
            both = {n: self.markets[n].supplies(men[n]) for n in men if n in self.markets}
            men = {**men, **{name: pair[0] for name, pair in both.items()}}
            women = {name: pair[1] for name, pair in both.items()}
        if not (isinstance(men, Mapping) and isinstance(women, Mapping)):
            raise InputError(f"give men and women as dicts by market, or use fit.markets: {known}")
        named = {*men, *women, *(t if isinstance(t, Mapping) else ())}
        if not named or named - set(self.markets):
            raise InputError(f"the fit has no market among {named - set(self.markets)}: {known}")
        return {
            name: (men.get(name, seen.men), women.get(name, seen.women), _own(t, name, 1.0))
            for name, seen in self.observed.items()
            if name in named
        }


@dataclass(frozen=True, eq=False)
class MarketFit(Fit):
    """One market of a JointFit."""

    joint: Any = field(default=None, repr=False)
    index: int = 0

    @property
    def inference(self) -> Inference:
        return self.joint.inference

    @property
    def branches(self) -> Comparison | None:
        return self.joint.branches

    @property
    def _market(self) -> int:
        return self.index

    @property
    def _place(self) -> Any:
        return np.asarray(self.inference.places[self.index])

    def _in_whole(self) -> tuple[JointFit, Any]:
        """The fit of all the markets, and this one's name in it."""
        whole = self.joint.whole(self)
        return whole, list(whole.observed)[self.index]

    def _check_whole(self, use: str) -> None:
        if len(self.inference.markets) > 1:
            raise InputError(
                f"this is one market of a joint fit, whose parameters the others share: give {use} "
                "the joint fit itself"
            )


def _own(value: Any, name: Any, default: Any = None) -> Any:
    return value.get(name, default) if isinstance(value, Mapping) else value
