"""The scenario's changes with no fit: bounded over all models, and at each common elasticity.

Each market keeps a matching function of its own, so nothing here rests on shared preferences.
"""

import logging
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import intervals, standard_errors, without_rounding
from marriage.counterfactuals.policy import Policy
from marriage.errors import InputError
from marriage.fitting.design import Design
from marriage.fitting.problem import in_words, observed_matching
from marriage.study.tables import Market

_log = logging.getLogger(__name__)

ANY_ELASTICITY = (0.0, 1.0)
_COMMON_ELASTICITIES = 21
# At exactly 0 or 1 a type can run out of people. This far inside, its marriages give way instead.
_INSIDE = 1e-3


@dataclass(frozen=True, eq=False)
class Bounding:
    """`elasticity` is the range that the study assumes for every couple."""

    study: Market
    policy: Policy
    design: Design
    elasticity: Sequence[float] = ANY_ELASTICITY

    def table(self, groups: Groups) -> pd.DataFrame:
        """The content of bounds.csv. Its rows on several markets are for those that change."""
        ends, reason = {}, None
        for name, market in self.study.markets.items():
            try:
                with in_words(market):
                    ends[name] = self._ends(name, groups, *self.elasticity)
            except InputError as error:
                # The fitted models may still have an answer, so this does not stop the study.
                reason = reason or (f"in {name}, {error}" if name else str(error))
                ends[name] = self._ends_unknown(name, groups)
        if reason:
            _log.warning("Warning: the change has no bounds: %s.", reason)
        each = {n: self._rows(groups, ends[n], self.policy.markets[n]) for n in ends}
        overall = self._rows(groups, sum(ends[n] for n in self.policy.changed), self.policy)
        return self.study.join(each, overall).assign(undefined=reason)

    def common_elasticities(self) -> pd.DataFrame:
        """The total change if every couple had one elasticity, for those that give an answer."""
        total, rows = Groups.total(self.study), []
        low, high = self.elasticity
        for common in np.unique(np.linspace(low, high, _COMMON_ELASTICITIES).round(12)):
            try:
                ends = sum(self._ends(name, total, common, common) for name in self.policy.changed)
            except mf.MatchfnError:
                continue
            row = self._rows(total, ends, self.policy).iloc[0]
            rows.append([common, row["lowest_estimate"], row["lower"], row["upper"]])
        return pd.DataFrame(rows, columns=["men_elasticity", "change", "lower", "upper"])

    @cached_property
    def _observed(self) -> Mapping[str, mf.Matching]:
        return {name: observed_matching(market) for name, market in self.study.markets.items()}

    @cached_property
    def _sampling(self) -> Mapping[str, mf.Sampling]:
        sampling = self.design.sampling(self.study)
        return sampling if self.study.by else {"": sampling}

    def _ends(self, name: str, groups: Groups, low: float, high: float) -> pd.DataFrame:
        """One market's bounds, with their variances: all of its columns add up over markets."""
        observed, policy = self._observed[name], self.policy.markets[name]
        bounds = partial(
            mf.bounds,
            observed,
            *policy.arguments(observed),
            groups=groups.members.astype(float),
            sampling=self._sampling[name],
            jacobians=policy.jacobians,
        )
        try:
            found = bounds(elasticity=(low, high))
        except mf.InputError:
            found = bounds(elasticity=tuple(np.clip([low, high], _INSIDE, 1 - _INSIDE)))
        columns = {"observed": found.least.fitted}
        for end, effect in (("least", found.least), ("greatest", found.greatest)):
            columns[end] = effect.change
            columns[f"{end}_variance"] = standard_errors(effect, policy, observed) ** 2
        return pd.DataFrame(columns)

    def _ends_unknown(self, name: str, groups: Groups) -> pd.DataFrame:
        blank = dict.fromkeys(["least", "least_variance", "greatest", "greatest_variance"], np.nan)
        return pd.DataFrame({"observed": groups.sums(self._observed[name].couples)} | blank)

    def _rows(self, groups: Groups, ends: pd.DataFrame, policy: Policy) -> pd.DataFrame:
        marriages, freedom = ends["observed"].max(), self.design.degrees_of_freedom
        least, greatest = (without_rounding(ends[end], marriages) for end in ("least", "greatest"))
        lower, _ = intervals(least, ends["least_variance"] ** 0.5, freedom, groups, policy)
        _, upper = intervals(greatest, ends["greatest_variance"] ** 0.5, freedom, groups, policy)
        lower, upper = without_rounding(lower, marriages), without_rounding(upper, marriages)
        return groups.keys.assign(
            observed=ends["observed"],
            lower=lower,
            upper=upper,
            lowest_estimate=least,
            highest_estimate=greatest,
            sign=np.select([lower > 0, upper < 0], ["rise", "fall"], "open"),
        )
