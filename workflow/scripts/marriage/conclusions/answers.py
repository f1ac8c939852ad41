"""The fitted models' answers: the change in marriages, with an interval, plain and anchored."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import matchfn as mf
from marriage.arrays import Floats
from marriage.counterfactuals.changes import fit_estimates, with_intervals
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.intervals import intervals
from marriage.counterfactuals.policy import Policy
from marriage.fitting.outputs import kappa_of
from marriage.fitting.problem import Problem
from marriage.fitting.selection import Summary, points_from_rejection, select
from marriage.models import label

_log = logging.getLogger(__name__)

# For a fit that the delta method gives no standard error. Fewer than half converged give none.
DRAWS = 20

Answer = dict[str, Any]


@dataclass(frozen=True, eq=False)
class Answers:
    """`fit_of` gives a model's fit when it is needed, so that one at a time is in memory.

    An answer is on all marriages. Under its key `groups` are those on any further `groups`.
    """

    problem: Problem
    policy: Policy
    fit_of: Callable[[str], mf.Fit]
    summaries: Mapping[str, Summary]
    groups: Groups | None = None

    def selected(self) -> Answer:
        """The best model's answer as the paper computes it, with its mirror's if it has one."""
        model = select(self.summaries)["best"]
        fit, mirror = self.fit_of(model), None
        if fit.mirror and fit.branches and fit.branches.distinct:
            tied = fit.branches.indistinguishable
            # A mirror that fits worse is not worth the refits of a bootstrap.
            mirror = self._plain(fit.mirror, bootstrap=tied) | {"indistinguishable": tied}
        names = {"model": model, "label": label(model, self.summaries[model])}
        return names | self._plain(fit, bootstrap=True) | {"mirror": mirror}

    def anchored(self) -> list[Answer]:
        """The entries of `fits` in conclusion.json: every model, maximum and branch."""
        points = points_from_rejection(self.summaries)
        return [answer for model in points for answer in self._of_model(model, points[model])]

    def _of_model(self, model: str, points: float) -> Iterator[Answer]:
        """`points` are those that the model could lose before the criteria reject it."""
        best, summary = self.fit_of(model), self.summaries[model]
        floor = best.loglik - points * self.problem.design.dispersion / 2
        for maximum, branch, fit in _maxima_and_mirrors(best):
            about = {
                "model": model,
                "label": _label(model, summary, maximum, branch),
                "maximum": maximum,
                "branch": branch,
                "kappa": kappa_of(fit),
                "loglik": fit.loglik,
                "men_elasticity": fit.men_elasticity,
                "converged": fit.converged and (maximum > 1 or summary["converged"]),
                "rejected": points < 0 or (fit.loglik < floor and not _ties(best, fit)),
            }
            try:
                yield about | self._anchored(fit)
            except mf.MatchfnError as error:
                _log.warning("Warning: %s has no anchored answer: %s.", about["label"], error)

    @cached_property
    def _groups(self) -> Groups:
        return self.groups or Groups.total(self.problem.study)

    def _plain(self, fit: mf.Fit, bootstrap: bool) -> Answer:
        rows = self._by_delta_method(fit, anchored=False)
        if bootstrap and rows[0]["identified"] and not rows[0]["interval"]:
            draws = mf.replicates(
                fit, lambda each, rng: self._changes(self.policy.draw(rng), each), range(DRAWS)
            )
            rows = self._by_bootstrap(rows, list(draws))
        return rows[0] | {"groups": rows[1:]}

    def _anchored(self, fit: mf.Fit) -> Answer:
        rows = self._by_delta_method(fit, anchored=True)
        if not rows[0]["interval"]:
            rows = self._by_bootstrap(rows, [self._anchored_draw(fit, n) for n in range(DRAWS)])
        unanchored = self._changes(self.policy, fit)[0]
        return rows[0] | {"unanchored_change": unanchored, "groups": rows[1:]}

    def _changes(self, policy: Policy, fit: mf.Fit) -> Floats:
        """The pooled rows come first."""
        rows = fit_estimates(self._groups, policy, fit)
        return rows["estimate"].to_numpy()[: len(self._groups.keys)]

    def _anchored_draw(self, fit: mf.Fit, draw: int) -> Floats | None:
        """The changes if the same function were anchored on a replicate of the data."""
        rng = np.random.default_rng(draw)
        policy, changes = self.policy.draw(rng), np.zeros(len(self._groups.keys))
        for name in self.policy.changed:
            market = fit.markets[name]
            drawn = market.sampling.draw(market.observed, rng)
            try:
                held = mf.evaluate({name: drawn}, market.family, market.theta)
                after = policy.only(name).outcomes(held, anchored=True)[name]
            except mf.ConvergenceError:
                return None
            changes += self._groups.sums(after.couples - drawn.couples)
        return changes

    def _by_delta_method(self, fit: mf.Fit, anchored: bool) -> list[Answer]:
        freedom = self.problem.design.degrees_of_freedom
        rows = with_intervals(self._groups, self.policy, fit, freedom, anchored)
        return [
            {
                "interval": None if math.isnan(row["se"]) else "delta",
                "fitted": row["baseline"],
                "change": row["estimate"],
                **row[["se", "lower", "upper", "identified"]],
            }
            for _, row in rows.iterrows()
        ]

    def _by_bootstrap(self, rows: list[Answer], draws: list[Floats | None]) -> list[Answer]:
        converged = [changes for changes in draws if changes is not None]
        if len(converged) < DRAWS / 2:
            return rows
        errors = np.std(converged, axis=0, ddof=1)
        freedom = min(self.problem.design.degrees_of_freedom or DRAWS, len(converged) - 1)
        changes = [row["change"] for row in rows]
        ends = intervals(changes, errors, freedom, self._groups, self.policy)
        return [
            row | {"interval": "bootstrap", "se": se, "lower": lower, "upper": upper}
            for row, se, lower, upper in zip(rows, errors, *ends, strict=True)
        ]


def _maxima_and_mirrors(best: mf.Fit) -> Iterator[tuple[int, str, mf.Fit]]:
    """Each with the rank of its maximum, from 1, and its branch."""
    for rank, maximum in enumerate((best, *best.maxima), 1):
        yield rank, "best", maximum
        if maximum.mirror and maximum.branches and maximum.branches.distinct:
            yield rank, "mirror", maximum.mirror


def _ties(better: mf.Fit, other: mf.Fit) -> bool:
    """Whether the gap between two maxima is within sampling error, as for a mirror."""
    compared = replace(better, mirror=other).branches
    return compared is not None and compared.indistinguishable


def _label(model: str, summary: Summary, maximum: int, branch: str) -> str:
    name = label(model, summary) if maximum == 1 else f"another maximum of {label(model)}"
    return f"the mirror of {name}" if branch == "mirror" else name
