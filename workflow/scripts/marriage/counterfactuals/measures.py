"""Marriage rates, expected utility and sorting under every fit, with their intervals."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats, Mask
from marriage.counterfactuals.intervals import half_width, standard_errors
from marriage.counterfactuals.policy import Policy, fitted_in, observed_in
from marriage.fitting.branches import branches_of, remarks
from marriage.results.frame import LEVELS, long_frame, with_period
from marriage.study.groups import MOST_LEVELS
from marriage.study.partition import by_levels, coarse
from marriage.study.tables import StudyTables, trait_steps
from marriage.study.traits import SEXES, Trait

_OF_SCENARIO = ("counterfactual", "change")
_NO_WELFARE = "its singles do not give the utility of a choice"
_NOBODY = "the group has nobody available"
# In a study with more markets, each one's own rates are for the two sexes' totals alone.
_MOST_MARKETS_BY_GROUP = 12


@dataclass(frozen=True)
class Measuring:
    """`policy` is None in a study with no scenario. `freedom` is an estimated dispersion's."""

    tables: StudyTables
    policy: Policy | None
    freedom: int | None = None

    def of(self, fits: Mapping[str, mf.Fit]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """The rows of the frame of results, and the content of welfare_by_type.csv."""
        rows, by_type = [], []
        for model, best in fits.items():
            # Copies, so that the derivatives that they cache are freed before the next model's.
            best = replace(best, mirror=best.mirror and replace(best.mirror))
            for branch, fit in branches_of(best).items():
                about = {"model": model, "branch": branch}
                for part in (self._welfare(fit), *self._sorting(fit), self._rates(fit)):
                    rows.append(part.assign(**about, **remarks(best)))
                by_type.append(pd.DataFrame([about]).merge(self._by_type(fit), how="cross"))
        return with_period(long_frame(rows), self._period), pd.concat(by_type, ignore_index=True)

    @cached_property
    def _groups(self) -> tuple[pd.DataFrame, Floats]:
        return people_groups(self.tables)

    @property
    def _period(self) -> str | None:
        return self.policy.period if self.policy else self.tables.latest_period()

    @cached_property
    def _pooled_groups(self) -> tuple[pd.DataFrame, Floats]:
        """With their members in the markets that a total adds up."""
        keys, members = self._groups
        summed = np.isin(self.tables.names, self.tables.summed(self._period))
        return keys, members * np.repeat(summed, sum(self.tables.shape))

    def _rates(self, fit: mf.Fit) -> pd.DataFrame:
        keys, members = self._pooled_groups
        pooled = self._rows(keys, mf.rates(fit, **self._scenario(fit), groups=members), fit)
        rows = pd.concat([pooled, *self._rates_by_market(fit)], ignore_index=True)
        return as_rates(rows).assign(analysis="rates")

    def _rates_by_market(self, fit: mf.Fit) -> Iterator[pd.DataFrame]:
        """A pooled change is diluted by the markets that the scenario leaves alone."""
        if len(fit.markets) == 1:
            return
        keys, members = self._groups
        kept = (keys["group"] == "total") | (len(fit.markets) <= _MOST_MARKETS_BY_GROUP)
        keys, members = keys[kept], members[kept, : sum(self.tables.shape)]
        for name, market in fit.markets.items():
            policy = self.policy.only(name) if self.policy and name in self.policy.changed else None
            there = replace(self, policy=policy)
            scenario = {key: by_market[name] for key, by_market in there._scenario(fit).items()}
            found = mf.rates(market, **scenario, groups=members)
            if self.policy and policy is None:
                found = _unchanged(found)
            yield there._rows(keys.assign(market=name), found, fit)

    def _welfare(self, fit: mf.Fit) -> pd.DataFrame:
        rows = pd.DataFrame({"note": [_NO_WELFARE]})
        if _defines_welfare(fit):
            keys, members = self._pooled_groups
            rows = self._rows(keys, mf.welfare(fit, **self._scenario(fit), groups=members), fit)
        return rows.assign(analysis="welfare", measure="expected_utility")

    def _by_type(self, fit: mf.Fit) -> pd.DataFrame:
        """With no intervals, which for hundreds of types would cost more than the fit."""
        if not _defines_welfare(fit):
            return self.tables.types.assign(fitted=0.0, counterfactual=0.0).head(0)
        after = self.policy.outcomes(fit) if self.policy else fitted_in(fit)
        table = self.tables.types.copy()
        for outcome, markets in (("fitted", fitted_in(fit)), ("counterfactual", after)):
            utilities = {
                name: np.concatenate(mf.expected_utility(fit.markets[name].model, matching))
                for name, matching in markets.items()
            }
            table[outcome] = self.tables.type_column(utilities)
        return table

    def _sorting(self, fit: mf.Fit) -> Iterator[pd.DataFrame]:
        sides = (self.tables.men, self.tables.women)
        for trait in self.tables.traits:
            if any(types[trait.name].nunique() < 2 for types in sides):
                continue
            his, hers = (trait_steps(types[trait.name], trait) for types in sides)
            summed = self.tables.summed(self._period)
            found = mf.sorting(fit, his, hers, **self._scenario(fit), markets=summed)
            keys = pd.DataFrame(
                {"analysis": "sorting", "trait": trait.name, "measure": found.names}
            )
            rows = self._rows(keys, found, fit)
            yield rows[[_has_meaning(measure, trait, his, hers) for measure in rows["measure"]]]

    def _scenario(self, fit: mf.Fit) -> dict[str, Any]:
        if self.policy is None:
            return {}
        men, women, t = self.policy.arguments(observed_in(fit))
        return {"men": men, "women": women, "t": t, "jacobians": self.policy.jacobians}

    def _rows(self, keys: pd.DataFrame, found: mf.Measures, fit: mf.Fit) -> pd.DataFrame:
        """Each key's outcomes in turn."""
        errors = self.policy.supply_errors(observed_in(fit)) if self.policy else []
        parts = []
        for outcome in ("observed", "fitted", *_OF_SCENARIO):
            if (each := getattr(found, outcome)) is None:
                continue
            rows = keys.assign(outcome=outcome, estimate=each.value, se=each.se)
            if self.policy and outcome in _OF_SCENARIO:
                se = standard_errors(each.se, found.supply_gradient, errors)
                rows = rows.assign(scenario=self.policy.name, se=se)
            half = half_width(rows["se"], self.freedom)
            ends = {"lower": each.value - half, "upper": each.value + half}
            parts.append(rows.assign(**ends, identified=each.identified))
        return pd.concat(parts).sort_index(kind="stable")


def as_rates(rows: pd.DataFrame) -> pd.DataFrame:
    """With their measure, a note on any blank, and no rate's interval outside 0 to 1,000."""
    is_rate = rows["outcome"].isin(LEVELS)
    ends = {end: rows[end].mask(is_rate, rows[end].clip(0, 1000)) for end in ("lower", "upper")}
    note = rows["estimate"].isna().map({True: _NOBODY})
    return rows.assign(measure="marriages_per_1000", note=note, **ends)


def _unchanged(found: mf.Measures) -> mf.Measures:
    """For a market that the scenario leaves alone, where solving anew would only add rounding."""
    zeros = 0 * found.fitted.value  # and NaN for a group with nobody
    change = mf.Estimates(zeros, zeros, np.ones(len(zeros), dtype=bool))
    return replace(found, counterfactual=found.fitted, change=change)


def people_groups(tables: StudyTables) -> tuple[pd.DataFrame, Floats]:
    """The groups of people: their keys, and their members among the types of every market."""
    keys, members = [], []
    for sex, types in zip(SEXES, (tables.men, tables.women), strict=True):
        own = (tables.types["sex"] == sex).to_numpy()
        for *key, within in _groups_of(tables, types):
            keys.append((sex, *key))
            members.append(np.zeros(len(own)))
            members[-1][own] = np.tile(within, len(tables.names))
    return pd.DataFrame(keys, columns=["sex", "group", "trait", "level"]), np.array(members)


def _groups_of(
    tables: StudyTables, types: pd.DataFrame
) -> Iterator[tuple[str, str | None, str, Mask]]:
    """All of one sex; each level of each trait; and bands of a trait that has many levels."""
    yield "total", None, "All", np.ones(len(types), dtype=bool)
    for trait in tables.traits:
        if types[trait.name].nunique() < 2:
            continue
        levels = by_levels(types, trait)
        groupings = {"level": levels}
        if len(levels) > MOST_LEVELS:
            groupings["band"] = coarse(levels, types["available"].to_numpy(float), trait.kind)
        for group, grouping in groupings.items():
            for code, label in enumerate(grouping.labels):
                yield group, trait.name, label, grouping.codes == code


def _defines_welfare(fit: mf.Fit) -> bool:
    return next(iter(fit.markets.values())).model.utility_scales() is not None


def _has_meaning(measure: str, trait: Trait, his: Floats, hers: Floats) -> bool:
    """Where each sex has bands of its own, their steps are not on one scale."""
    if measure == "correlation":
        return trait.kind != "unordered"
    if measure == "mean_gap":
        return trait.kind != "unordered" and not trait.by_sex
    # The other measures count the couples who are alike.
    return not trait.by_sex and bool(np.isin(his, hers).any())
