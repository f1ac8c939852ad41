"""Every fit that the data do not reject, and its answer: the total change, with an interval."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from scipy.special import chdtri

import matchfn as mf
from marriage.common.formats import brief
from marriage.conclusions.statement import NEGLIGIBLE
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import branch_changes, half_width
from marriage.counterfactuals.policy import Policy
from marriage.fitting.outputs import kappa_of
from marriage.fitting.problem import Problem
from marriage.fitting.selection import Summary, leeway
from marriage.fitting.storage import restore, restore_profile_point
from marriage.models import FREE, entry, label

# For a fit that the delta method gives no standard error. Fewer than half converged give none.
DRAWS = 20

Saved = Mapping[str, Any]


@dataclass(frozen=True)
class Candidate:
    """`maximum` is 1 for a model's estimate, 2 and on for its others, None on κ's profile."""

    model: str
    maximum: int | None
    branch: str
    fit: mf.Fit


def not_rejected(
    problem: Problem,
    summaries: Mapping[str, Summary],
    estimates: Mapping[str, Saved],
    profile: Sequence[Saved] = (),
    interval: Saved | None = None,
) -> Iterator[Candidate]:
    """The models' maxima and the points of κ's `profile`, each on the branches that stand."""
    floors = {
        model: summaries[model]["loglik"] - points * problem.design.dispersion / 2
        for model, points in leeway(summaries).items()
        if points >= 0
    }
    for model, floor in floors.items():
        fit = restore(problem, problem.family(model), estimates[model])
        for rank, maximum in enumerate((fit, *fit.maxima), 1):
            if maximum.loglik >= floor or _ties(fit, maximum):
                yield from _branches(model, rank, maximum, floor)
    if FREE not in floors or interval is None:
        return
    # Never less than κ's interval, whose ends are found to a few percent.
    within = 1.05 * interval["critical_value"] * interval["design_effect"] / 2
    floor = min(floors[FREE], summaries[FREE]["loglik"] - within)
    covered = {interval["estimate"], *(entry(model).kappa for model in floors)}
    mirrors = {point["kappa"]: point for point in profile if point["branch"] == "mirror"}
    for point in profile:
        if point["branch"] == "best" and point["loglik"] >= floor and point["kappa"] not in covered:
            mirror = mirrors.get(point["kappa"])
            fit = restore_profile_point(problem, point)
            fit = replace(fit, mirror=restore_profile_point(problem, mirror) if mirror else None)
            yield from _branches(FREE, None, fit, floor)


def answers(
    candidate: Candidate, problem: Problem, policy: Policy, summary: Summary
) -> Iterator[dict[str, Any]]:
    """The fit's answer, and that at the edge of its plateau if its interval misses that."""
    yield (own := _answer(candidate, problem, policy, summary))
    if not own["interval"]:
        return
    edge = mf.plateau_edge(candidate.fit, chdtri(1, 0.05) * problem.design.dispersion / 2)
    if edge is None:
        return
    change = Groups.total(problem.market).change(policy, edge)[0]
    rounding = NEGLIGIBLE * own["fitted"]
    if not own["lower"] - rounding <= change <= own["upper"] + rounding:
        ends = np.array([own["lower"], own["upper"]]) + change - own["change"]
        lower, upper = np.where(ends * policy.direction < 0, 0, ends).tolist()
        yield own | {
            "label": f"{own['label']} with the least slack",
            "maximum": None,
            "loglik": edge.loglik,
            "men_elasticity": edge.men_elasticity,
            "change": change,
            "lower": lower,
            "upper": upper,
        }


def _answer(
    candidate: Candidate, problem: Problem, policy: Policy, summary: Summary
) -> dict[str, Any]:
    """An entry of `fits` in conclusion.json. `summary` is that of the candidate's model."""
    fit, total = candidate.fit, Groups.total(problem.market)
    freedom, kappa = problem.design.degrees_of_freedom, kappa_of(fit)
    if candidate.model == FREE and candidate.maximum and kappa:
        # The profile's points carry κ's uncertainty. The delta method would count it again, along
        # a straight line that leads to changes which no κ gives.
        fit = problem.evaluate(problem.at_kappa(kappa), fit.theta[:-1].tolist())
    row, method = branch_changes(total, policy, fit, freedom).iloc[0].to_dict(), "delta"
    if math.isnan(row["se"]):
        method, row["se"] = "bootstrap", _bootstrap_error(total, policy, fit)
        half = half_width(row["se"], min(freedom or DRAWS, DRAWS - 1))
        row |= {"lower": row["change"] - half, "upper": row["change"] + half}
    return {
        "model": candidate.model,
        "label": _label(candidate, summary, kappa),
        "maximum": candidate.maximum,
        "branch": candidate.branch,
        "kappa": kappa,
        "loglik": fit.loglik,
        "men_elasticity": fit.men_elasticity,
        "converged": candidate.fit.converged and (candidate.maximum != 1 or summary["converged"]),
        "interval": None if math.isnan(row["se"]) else method,
    } | row


def _ties(better: mf.Fit, other: mf.Fit) -> bool:
    """Whether the gap between two maxima is within sampling error, as for a mirror."""
    compared = replace(better, mirror=other).branches
    return compared is not None and compared.indistinguishable


def _branches(model: str, rank: int | None, fit: mf.Fit, floor: float) -> Iterator[Candidate]:
    yield Candidate(model, rank, "best", fit)
    mirror, compared = fit.mirror, fit.branches
    if not (mirror and compared and compared.distinct):
        return
    if mirror.loglik >= floor or compared.indistinguishable:
        yield Candidate(model, rank, "mirror", mirror)


def _bootstrap_error(total: Groups, policy: Policy, fit: mf.Fit) -> float:
    found = mf.replicates(
        fit, lambda replicate, rng: total.change(policy.draw(rng), replicate)[0], range(DRAWS)
    )
    draws = [change for change in found if change is not None]
    return float(np.std(draws, ddof=1)) if len(draws) >= DRAWS / 2 else np.nan


def _label(candidate: Candidate, summary: Summary, kappa: float | None) -> str:
    if candidate.maximum is None:
        name = f"ETU at κ = {brief(kappa)}"
    elif candidate.maximum > 1:
        name = f"another maximum of {label(candidate.model)}"
    else:
        name = label(candidate.model, summary)
    return f"the mirror of {name}" if candidate.branch == "mirror" else name
