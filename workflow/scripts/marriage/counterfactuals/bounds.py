"""The scenario's changes with no fit: bounded over all models, and at each common elasticity.

Each market keeps a matching function of its own, so nothing here rests on shared preferences.
"""

import logging
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.changes import change_frame
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.intervals import intervals, standard_errors, without_rounding
from marriage.counterfactuals.policy import Policy
from marriage.fitting.design import Design
from marriage.results.frame import ANY_MODEL
from marriage.study.markets import Study

_log = logging.getLogger(__name__)

ANY_ELASTICITY = (0.0, 1.0)
_COMMON_ELASTICITIES = 21
# At exactly 0 or 1 a type can run out of people. This far inside, its marriages give way instead.
_INSIDE = 1e-3
_ENDS = ("least", "greatest")


@dataclass(frozen=True, eq=False)
class Bounding:
    """`elasticity` is the range that the study assumes for every couple."""

    study: Study
    policy: Policy
    design: Design
    elasticity: Sequence[float] = ANY_ELASTICITY

    def rows(self, groups: Groups) -> pd.DataFrame:
        """Each group's least and greatest change. Pooled rows are for the markets that change."""
        ends, reason = {}, None
        for name in self.policy.singles:
            try:
                ends[name] = self._ends(name, groups, *self.elasticity)
            except mf.MatchfnError as error:
                # The fitted models may still have an answer, so this does not stop the study.
                reason = reason or self.study.about_market(name, error)
                ends[name] = self._ends_unknown(name, groups)
        if reason:
            _log.warning("Warning: the change has no bounds: %s.", reason)
        parts = []
        for market, there in self.policy.pooled_and_each():
            summed = sum(ends[name] for name in there.changed)
            for end in _ENDS:
                rows = self._with_interval(groups, there, summed, end)
                parts.append(rows.assign(market=market, outcome=f"{end}_change"))
        return change_frame(
            self.policy, parts, analysis="bounds", model=ANY_MODEL, branch="best", note=reason
        )

    def common_elasticities(self, groups: Groups | None = None) -> pd.DataFrame:
        """The change if every couple had one elasticity, for those that give an answer.

        `group` is a row's place among the `groups`. By default there is only the total.
        """
        groups, rows = groups or Groups.total(self.study), []
        low, high = self.elasticity
        for common in np.unique(np.linspace(low, high, _COMMON_ELASTICITIES).round(12)):
            try:
                ends = sum(self._ends(name, groups, common, common) for name in self.policy.changed)
            except mf.MatchfnError:
                continue
            least, greatest = (self._with_interval(groups, self.policy, ends, e) for e in _ENDS)
            numbers = zip(least["estimate"], least["lower"], greatest["upper"], strict=True)
            rows += [(place, common, *each) for place, each in enumerate(numbers)]
        return pd.DataFrame(rows, columns=["group", "men_elasticity", "change", "lower", "upper"])

    @cached_property
    def _sampling(self) -> dict[str, mf.Sampling]:
        return self.design.sampling(self.study)

    def _ends(self, name: str, groups: Groups, low: float, high: float) -> pd.DataFrame:
        """One market's bounds, with their variances: all of its columns add up over markets."""
        observed, policy = self.study.markets[name], self.policy.only(name)
        bounds = partial(
            mf.bounds,
            observed,
            *policy.supplies(name, observed),
            policy.t[name],
            groups=groups.members.astype(float),
            sampling=self._sampling[name],
            jacobians=policy.jacobians[name],
        )
        try:
            found = bounds(elasticity=(low, high))
        except mf.InputError:
            found = bounds(elasticity=tuple(np.clip([low, high], _INSIDE, 1 - _INSIDE)))
        columns, errors = {"observed": found.least.fitted}, policy.supply_errors(self.study.markets)
        for end, effect in zip(_ENDS, (found.least, found.greatest), strict=True):
            se = standard_errors(effect.se, effect.supply_gradient, errors)
            columns |= {end: effect.change, f"{end}_variance": se**2}
        return pd.DataFrame(columns)

    def _ends_unknown(self, name: str, groups: Groups) -> pd.DataFrame:
        blank = dict.fromkeys(["least", "least_variance", "greatest", "greatest_variance"], np.nan)
        return pd.DataFrame({"observed": groups.sums(self.study.markets[name].couples)} | blank)

    def _with_interval(
        self, groups: Groups, policy: Policy, ends: pd.DataFrame, end: str
    ) -> pd.DataFrame:
        observed, se = ends["observed"], ends[f"{end}_variance"] ** 0.5
        change = without_rounding(ends[end], observed.max())
        interval = intervals(change, se, self.design.degrees_of_freedom, groups, policy)
        lower, upper = without_rounding(interval, observed.max())
        percent = 100 * change / observed.where(observed > 0)
        return groups.keys.assign(
            baseline=observed, estimate=change, percent=percent, se=se, lower=lower, upper=upper
        )
