"""The fitted models' answers: the total change, with an interval, plain and anchored."""

import logging
import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

import matchfn as mf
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
    """`fit_of` gives a model's fit when it is needed, so that one at a time is in memory."""

    problem: Problem
    policy: Policy
    fit_of: Callable[[str], mf.Fit]
    summaries: Mapping[str, Summary]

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
    def _total(self) -> Groups:
        return Groups.total(self.problem.study)

    def _plain(self, fit: mf.Fit, bootstrap: bool) -> Answer:
        answer = self._by_delta_method(fit, anchored=False)
        if bootstrap and answer["identified"] and not answer["interval"]:
            draws = mf.replicates(
                fit, lambda each, rng: self._change(self.policy.draw(rng), each), range(DRAWS)
            )
            answer = self._by_bootstrap(answer, list(draws))
        return answer

    def _anchored(self, fit: mf.Fit) -> Answer:
        answer = self._by_delta_method(fit, anchored=True)
        if not answer["interval"]:
            answer = self._by_bootstrap(answer, [self._anchored_draw(fit, n) for n in range(DRAWS)])
        return answer | {"unanchored_change": self._change(self.policy, fit)}

    def _change(self, policy: Policy, fit: mf.Fit) -> float:
        return fit_estimates(self._total, policy, fit)["estimate"][0]

    def _anchored_draw(self, fit: mf.Fit, draw: int) -> float | None:
        """The change if the same function were anchored on a replicate of the data."""
        rng = np.random.default_rng(draw)
        policy, change = self.policy.draw(rng), 0.0
        for name in self.policy.changed:
            market = fit.markets[name]
            drawn = market.sampling.draw(market.observed, rng)
            try:
                held = mf.evaluate({name: drawn}, market.family, market.theta)
                after = policy.only(name).outcomes(held, anchored=True)[name]
            except mf.ConvergenceError:
                return None
            change += after.couples.sum() - drawn.couples.sum()
        return change

    def _by_delta_method(self, fit: mf.Fit, anchored: bool) -> Answer:
        freedom = self.problem.design.degrees_of_freedom
        row = with_intervals(self._total, self.policy, fit, freedom, anchored).iloc[0]
        return {
            "interval": None if math.isnan(row["se"]) else "delta",
            "fitted": row["baseline"],
            "change": row["estimate"],
            **row[["se", "lower", "upper", "identified"]],
        }

    def _by_bootstrap(self, answer: Answer, draws: list[float | None]) -> Answer:
        changes = [change for change in draws if change is not None]
        if len(changes) < DRAWS / 2:
            return answer
        se = float(np.std(changes, ddof=1))
        freedom = min(self.problem.design.degrees_of_freedom or DRAWS, len(changes) - 1)
        (lower,), (upper,) = intervals([answer["change"]], [se], freedom, self._total, self.policy)
        return answer | {"interval": "bootstrap", "se": se, "lower": lower, "upper": upper}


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
