"""A study's scenario as the fits meet it: new supplies, the factor t, and what is uncertain."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.scenario import Floats, SupplyMap, supply_maps
from marriage.storage.files import read_csv
from marriage.study.aid import ELIGIBLE_AGES, aid_effects
from marriage.study.market_rows import touches
from marriage.study.tables import Market

# Where each input of Table 3 stands in `Policy.aid`.
AID_INPUTS = {"rho": slice(0, len(ELIGIBLE_AGES)), "gamma": slice(-2, -1), "delta": slice(-1, None)}


@dataclass(frozen=True, eq=False)
class Policy:
    """The scenario in one market."""

    singles: pd.DataFrame
    t: Floats
    # In the paper's studies: ρ at each age, γ and δ; and a row for each independent error in
    # them, of one standard error.
    aid: Floats | None = None
    aid_errors: tuple[Floats, ...] = ()

    @cached_property
    def maps(self) -> tuple[SupplyMap, SupplyMap]:
        effects = None if self.aid is None else aid_effects(self.aid[:-2], *self.aid[-2:])
        return supply_maps(self.singles, effects)

    @cached_property
    def direction(self) -> int:
        """−1 if the scenario only takes people away, +1 if it only adds some, and else 0.

        Total marriages then move that way, in any function that rises in both spouses' singles.
        """
        signs = set(np.sign(self.singles["counterfactual"] - self.singles["available"])) - {0}
        return int(signs.pop()) if len(signs) == 1 and (self.t == 1).all() else 0

    @property
    def markets(self) -> "dict[str, Policy]":
        """By the names of `Fit.markets`."""
        return {"": self}

    @cached_property
    def changed(self) -> list[str]:
        """The markets that the scenario touches, or all of them if it touches none."""
        touched = [name for name, each in self.markets.items() if touches(each.singles, each.t)]
        return touched or list(self.markets)

    @property
    def jacobians(self) -> Any:
        return self.maps[0].matrix, self.maps[1].matrix

    def arguments(self, observed: Any) -> tuple[Any, Any, Any]:
        """The men, women and t of the library's counterfactuals."""
        return *self.supplies(observed), self.t

    def tabulate(self, fit: mf.Fit, table_of: "TableOf") -> pd.DataFrame:
        """A result's rows: with several markets, those on all of them and then on each."""
        return table_of(self, fit)

    def supplies(self, observed: mf.Matching) -> tuple[Floats, Floats]:
        return self.maps[0](observed.men), self.maps[1](observed.women)

    def outcome(self, fit: mf.Fit, anchored: bool = False) -> mf.Matching:
        return fit.counterfactual(*self.arguments(fit.observed), anchored=anchored)

    def supply_errors(self, observed: mf.Matching) -> list[Floats]:
        """How each of `aid_errors` moves the new supplies, which are linear in it."""
        if self.aid is None:
            return []
        step, here = 1e-3, np.concatenate(self.supplies(observed))
        moved = (replace(self, aid=self.aid + step * error) for error in self.aid_errors)
        return [(np.concatenate(policy.supplies(observed)) - here) / step for policy in moved]

    def draw(self, rng: np.random.Generator) -> "Policy":
        if self.aid is None or not self.aid_errors:
            return self
        noise = rng.normal(size=len(self.aid_errors)) @ np.array(self.aid_errors)
        return replace(self, aid=np.clip(self.aid + noise, 0, 1))


TableOf = Callable[[Policy, mf.Fit], pd.DataFrame]


@dataclass(frozen=True, eq=False)
class JointPolicy(Policy):
    """The scenario in a study with `by` columns. `singles` and `t` have every market's in turn."""

    market: Market = field(kw_only=True)

    @cached_property
    def markets(self) -> dict[str, Policy]:
        parts = zip(self.market.split(self.singles).items(), self.t, strict=True)
        return {name: Policy(singles, t) for (name, singles), t in parts}

    @property
    def jacobians(self) -> Any:
        return {name: policy.jacobians for name, policy in self.markets.items()}

    def arguments(self, observed: Any) -> tuple[Any, Any, Any]:
        parts = zip(*(p.arguments(observed[n]) for n, p in self.markets.items()), strict=True)
        men, women, t = (dict(zip(self.markets, part, strict=True)) for part in parts)
        return men, women, t

    def tabulate(self, fit: mf.Fit, table_of: TableOf) -> pd.DataFrame:
        each = {name: table_of(self.markets[name], view) for name, view in fit.markets.items()}
        return self.market.join(each, table_of(self, fit) if len(each) > 1 else None)


def read_policy(market: Market, paths: Any, aid: Mapping[str, Any] | None) -> Policy:
    """From a rule's `singles`, `surplus_change` and, with the config's `aid`, `eligibility`."""
    singles = read_csv(paths.singles, market.labels)
    t = read_csv(paths.surplus_change, market.labels)["t"].to_numpy(dtype=float)
    if market.by:
        return JointPolicy(singles, t.reshape(-1, *market.shape), market=market)
    policy = Policy(singles, t.reshape(market.shape))
    if aid is None:
        return policy
    values = np.append(read_csv(paths.eligibility)["rho"], [aid["gamma"], aid["delta"]])
    errors = []
    for name, place in AID_INPUTS.items():
        if (se := aid.get(f"{name}_se")) is not None:
            units = np.eye(len(values))[place]
            # One number moves all of ρ together, and a list moves each age on its own.
            errors += list(units * np.reshape(se, (-1, 1))) if np.ndim(se) else [se * units.sum(0)]
    return replace(policy, aid=values, aid_errors=tuple(errors))
