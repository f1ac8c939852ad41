"""The files of measures/: expected utility and sorting, with their intervals."""

from collections import defaultdict
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.outcomes import half_width
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import Floats
from marriage.study.groups import MOST_LEVELS
from marriage.study.partition import by_levels, coarse
from marriage.study.tables import Market, trait_steps
from marriage.study.traits import SEXES

NUMBERS = ["outcome", "estimate", "se", "lower", "upper", "identified"]
_OUTCOMES = ("observed", "fitted", "counterfactual", "change")
_OF_NUMBERS = ("correlation", "mean_gap")


@dataclass(frozen=True)
class Questions:
    """`policy` is None in a study with no scenario. `freedom` is an estimated dispersion's."""

    market: Market
    policy: Policy | None
    freedom: int | None = None

    def answers(self, fits: Mapping[str, mf.Fit]) -> dict[str, pd.DataFrame]:
        """Each file's table, with rows for every model and branch."""
        parts = defaultdict(list)
        for model, best in fits.items():
            for branch, fit in {"best": best, "mirror": best.mirror}.items():
                # A copy, so that the derivatives that it caches are freed before the next fit's.
                fit = fit and replace(fit)
                tables = {**self._welfare(fit), "sorting": self._sorting(fit)} if fit else {}
                for name, table in tables.items():
                    keys = pd.DataFrame({"model": model, "branch": branch}, index=table.index)
                    parts[name].append(pd.concat([keys, table], axis=1))
        return {name: pd.concat(tables, ignore_index=True) for name, tables in parts.items()}

    def _welfare(self, fit: mf.Fit) -> dict[str, pd.DataFrame]:
        (keys, members), types = people_groups(self.market), self.market.types
        if next(iter(fit.markets.values())).model.utility_scales() is None:
            undefined = {"undefined": ["its singles do not give the utility of a choice"]}
            return {
                "welfare": pd.DataFrame(undefined, columns=[*keys, *NUMBERS, *undefined]),
                "welfare_by_type": types[:0].assign(fitted=0.0, counterfactual=0.0),
            }
        found = mf.welfare(fit, **self._scenario(fit), groups=members)
        return {
            "welfare": _keyed(keys, self._numbers(found, fit)).assign(undefined=None),
            "welfare_by_type": self._by_type(fit),
        }

    def _by_type(self, fit: mf.Fit) -> pd.DataFrame:
        """With no intervals, which for hundreds of types would cost more than the fit."""
        fitted, after = {}, {}
        for name, each in fit.markets.items():
            outcome = self.policy.markets[name].outcome(each) if self.policy else each.matching
            fitted[name] = np.concatenate(mf.expected_utility(each.model, each.matching))
            after[name] = np.concatenate(mf.expected_utility(each.model, outcome))
        column = self.market.column
        return self.market.types.assign(fitted=column(fitted), counterfactual=column(after))

    def _sorting(self, fit: mf.Fit) -> pd.DataFrame:
        tables, sides = [], (self.market.men, self.market.women)
        for trait in self.market.traits:
            if any(types[trait.name].nunique() < 2 for types in sides):
                continue
            steps = [trait_steps(types[trait.name], trait) for types in sides]
            found = mf.sorting(fit, *steps, **self._scenario(fit))
            keys = pd.DataFrame({"trait": trait.name, "measure": found.names})
            table = _keyed(keys, self._numbers(found, fit))
            shared = not trait.by_sex and bool(np.isin(steps[0], steps[1]).any())
            meaningful = np.where(
                table["measure"].isin(_OF_NUMBERS), trait.kind != "unordered", shared
            )
            # Where each sex has bands of its own, their steps are not on one scale.
            tables.append(table[meaningful & ~(trait.by_sex & (table["measure"] == "mean_gap"))])
        empty = pd.DataFrame(columns=["trait", "measure", *NUMBERS])
        return pd.concat(tables or [empty], ignore_index=True)

    def _scenario(self, fit: mf.Fit) -> dict[str, Any]:
        if (policy := self.policy) is None:
            return {}
        men, women, t = policy.arguments(fit.observed)
        return {"men": men, "women": women, "t": t, "jacobians": policy.jacobians}

    def _numbers(self, found: mf.Measures, fit: mf.Fit) -> pd.DataFrame:
        """The `NUMBERS`, indexed by the entry. The aid's own errors add to the scenario's."""
        moves = self.policy.supply_errors(fit.observed) if self.policy else []
        tables = []
        for outcome in _OUTCOMES:
            if (each := getattr(found, outcome)) is not None:
                gradient = found.supply_gradient if outcome in _OUTCOMES[2:] else None
                from_aid = [] if gradient is None else [gradient @ move for move in moves]
                half = half_width(se := np.linalg.norm([each.se, *from_aid], axis=0), self.freedom)
                values = outcome, each.value, se, each.value - half, each.value + half
                tables.append(
                    pd.DataFrame(dict(zip(NUMBERS, (*values, each.identified), strict=True)))
                )
        return pd.concat(tables).sort_index(kind="stable")


def people_groups(market: Market) -> tuple[pd.DataFrame, Floats]:
    """The groups of welfare.csv: their keys, and their members among the types of every market."""
    keys, members = [], []
    for sex, types in zip(SEXES, (market.men, market.women), strict=True):
        own = (market.types["sex"] == sex).to_numpy()
        for *key, within in _groups_of(market, types):
            keys.append((sex, *key))
            members.append(np.zeros(len(own)))
            members[-1][own] = np.tile(within, len(market.names))
    return pd.DataFrame(keys, columns=["sex", "group", "trait", "level"]), np.array(members)


def _groups_of(market: Market, types: pd.DataFrame) -> Iterator[tuple[str, str | None, str, Any]]:
    """All of one sex; each level of each trait; and bands of a trait that has many levels."""
    yield "total", None, "All", np.ones(len(types))
    for trait in (t for t in market.traits if types[t.name].nunique() > 1):
        groupings = {"level": (levels := by_levels(types, trait))}
        if len(levels) > MOST_LEVELS:
            groupings["band"] = coarse(levels, types["available"].to_numpy(float), trait.kind)
        for group, grouping in groupings.items():
            for code, label in enumerate(grouping.labels):
                yield group, trait.name, label, grouping.codes == code


def _keyed(keys: pd.DataFrame, numbers: pd.DataFrame) -> pd.DataFrame:
    repeated = keys.iloc[numbers.index]
    return pd.concat([part.reset_index(drop=True) for part in (repeated, numbers)], axis=1)
