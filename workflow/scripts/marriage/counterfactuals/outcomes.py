"""A scenario's outcome on both branches: by couple, by type, and by group with intervals."""

from dataclasses import replace
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.common.groups import grouping_trait
from marriage.common.market import Market
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import Floats


class Groups:
    """All marriages, and the cells of Table 5. `members` has an X by Y mask for each of `keys`."""

    def __init__(self, market: Market) -> None:
        keys: list[tuple[object, ...]] = [("total", None, None)]
        members = [np.ones(market.shape)]
        if trait := grouping_trait(market.traits):
            sides = []
            for types in (market.men, market.women):
                masks = {level: (types[trait.name] == level).to_numpy() for level in trait.levels}
                present: dict[object, Any] = {
                    level: mask for level, mask in masks.items() if mask.any()
                }
                # A sex that lacks the trait is one group.
                sides.append((present or {None: np.ones(len(types), dtype=bool)}).items())
            for (husband, men), (wife, women) in product(*sides):
                keys.append(("cell", husband, wife))
                members.append(np.outer(men, women))
        self.keys = pd.DataFrame(keys, columns=["group", "husband", "wife"])
        self.members = np.array(members, dtype=float)

    def sums(self, couples: Floats) -> Floats:
        return np.tensordot(self.members, couples)

    def change(self, policy: Policy, fit: mf.Fit) -> Floats:
        return self.sums(policy.outcome(fit).couples - fit.matching.couples)


def both_branches(fit: mf.Fit) -> dict[str, mf.Fit]:
    """By the suffix of their columns. A model with no mirror stands for its own."""
    return {"": fit, "_mirror": fit.mirror or fit}


def outcomes(market: Market, policy: Policy, fit: mf.Fit) -> tuple[pd.DataFrame, pd.DataFrame]:
    """The couples and those who stay single."""
    mirror = fit.mirror or fit
    matchings = {
        "fitted": fit.matching,
        "counterfactual": policy.outcome(fit),
        "counterfactual_mirror": policy.outcome(mirror),
        "fitted_mirror": mirror.matching,
    }
    return (
        market.cells.assign(**{name: m.couples.ravel() for name, m in matchings.items()}),
        market.types.assign(**{name: m.singles for name, m in matchings.items()}),
    )


def changes(groups: Groups, policy: Policy, fit: mf.Fit) -> pd.DataFrame:
    table = groups.keys.copy()
    for suffix, branch in both_branches(fit).items():
        effect = branch.effect(
            *policy.supplies(fit.observed),
            policy.t,
            groups=groups.members,
            jacobians=(policy.maps[0].matrix, policy.maps[1].matrix),
        )
        from_aid = [effect.supply_gradient @ move for move in policy.supply_errors(fit.observed)]
        effect = replace(effect, se=np.linalg.norm([effect.se, *from_aid], axis=0))
        columns = (effect.fitted, effect.change, effect.se, *effect.ci(), effect.identified)
        names = ("fitted", "change", "se", "lower", "upper", "identified")
        table[[name + suffix for name in names]] = pd.DataFrame(dict(enumerate(columns)))
    return table
