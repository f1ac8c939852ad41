"""The counterfactual change by group, on both branches, and what must be said beside it."""

import numpy as np
import pandas as pd

from marriage.exhibits.branches import branches_tie, has_mirror
from marriage.exhibits.results import Results
from marriage.exhibits.sides import cross_sum
from marriage.models import FREE
from marriage.study.groups import couples_name, grouping_trait
from marriage.wording.formats import MISSING, decimals_for, listing, number, sentence

PARAMETER_FREE = "parameter_free"
UNIDENTIFIED = "†"
LINEAR_IN_KAPPA = "With κ estimated, an interval takes the change as linear in κ and can overshoot."
NEGLIGIBLE = 1e-5  # as a share of the marriages
_MEASURES = ["fitted", "change", "percent", "se", "lower", "upper", "identified"]


def changes(results: Results, model: str) -> pd.DataFrame:
    """A model's rows of Table 5, the total last.

    `range_low` and `range_high` span the branches if the data cannot tell them apart, and are both
    the fit's `change` otherwise.
    """
    rows, branches = _stored(results, model), "one"
    if model != PARAMETER_FREE:
        summary = results.summary(model)
        branches = "tie" if branches_tie(summary) else "worse" if has_mirror(summary) else "one"
    columns = [f"{measure}{branch}" for branch in ("", "_mirror") for measure in _MEASURES]
    rows = rows.reindex(columns=["group", "husband", "wife", *columns])
    base = results.percent_base(lambda each: _stored(each, model)[["fitted", "fitted_mirror"]])
    for branch in ("", "_mirror"):
        fitted = base[f"fitted{branch}"]
        rows[f"percent{branch}"] = 100 * rows[f"change{branch}"] / fitted.where(fitted > 0)
    spanned = rows[["change", "change_mirror"] if branches == "tie" else ["change"]]
    rows = rows.assign(
        mirror={"one": "none", "tie": "indistinguishable", "worse": "fits worse"}[branches],
        range_low=spanned.min(axis=1),
        range_high=spanned.max(axis=1),
        converged=model == PARAMETER_FREE or results.summary(model)["converged"],
    )
    rows.insert(0, "model", model)
    return rows.sort_values("group", kind="stable", ignore_index=True)


def total(results: Results, model: str) -> pd.Series:
    return changes(results, model).iloc[-1]


def group_name(row: pd.Series) -> str:
    if row.get("group") == "total":
        return "All marriages"
    return couples_name(row["husband"], row["wife"])


def headline_groups(results: Results) -> list[str]:
    """The total, and the two cells that the best model changes most."""
    rows = changes(results, results.selection["best"])
    cells = rows[rows["group"] == "cell"]
    largest = cells["change"].abs().nlargest(2).index if len(cells) > 1 else []
    return [group_name(rows.loc[index]) for index in [rows.index[-1], *largest]]


def change_decimals(rows: pd.DataFrame) -> int:
    """Enough for the largest change, but never so many that the solver's rounding shows."""
    return decimals_for([*rows["change"], NEGLIGIBLE * rows["fitted"].max()])


def span(low: float, high: float, decimals: int) -> str:
    """One number if the two print alike."""
    return " to ".join(dict.fromkeys(number(end, decimals, sign=True) for end in (low, high)))


def marked(text: str, identified: bool) -> str:
    return text if identified or text == MISSING else text + UNIDENTIFIED


def identification_notes(rows: pd.DataFrame) -> list[str]:
    """The key to the mark, if any of these rows of `changes` has it."""
    fitted = rows[rows["model"] != PARAMETER_FREE]
    if fitted[["identified", "identified_mirror"]].to_numpy().all():
        return []
    return [
        f"{UNIDENTIFIED} Not identified: the change depends on parameters that the data leave "
        "free. Other values of it fit as well, and it has no interval."
    ]


def identification_remark(results: Results, model: str, branch: str = "") -> str:
    """For the label of a figure by type, which has no number to mark."""
    known = changes(results, model)[f"identified{branch}"]
    extent = "partly " if known.any() else ""
    return "" if known.all() else f", {extent}not identified{UNIDENTIFIED}"


def undefined_reason(results: Results) -> str | None:
    """Why there is no parameter-free result, if there is none."""
    reasons = results.csv("counterfactuals/parameter_free.csv")["undefined"].dropna()
    return reasons.iloc[0] if len(reasons) else None


def interval_notes(results: Results, models: list[str]) -> list[str]:
    """Where the intervals come from, and why a model has none."""
    notes = []
    if covered := [model for model in models if not results.summary(model)["no_se_reason"]]:
        design = results.summary(covered[0])["sampling"]["description"]
        notes = ["Intervals are by the delta method, within one branch.", sentence(design)]
    if FREE in covered and not results.summary(FREE)["kappa_bound"]:
        notes.append(LINEAR_IN_KAPPA)
    return notes + missing_interval_notes(results, models)


def missing_interval_notes(results: Results, models: list[str]) -> list[str]:
    reasons: dict[str, list[str]] = {}
    for model in models:
        if reason := results.summary(model)["no_se_reason"]:
            reasons.setdefault(reason, []).append(model)
    return [
        f"No standard errors for {_names(results, group)}. {sentence(reason)}"
        for reason, group in reasons.items()
    ]


def _names(results: Results, models: list[str]) -> str:
    return listing(map(results.label, models))


def _stored(results: Results, model: str) -> pd.DataFrame:
    if model == PARAMETER_FREE:
        return _parameter_free(results)
    return results.csv(f"counterfactuals/changes/{model}.csv")


def _parameter_free(results: Results) -> pd.DataFrame:
    before = results.matrix("counterfactuals/parameter_free.csv", "fitted")
    change = results.matrix("counterfactuals/parameter_free.csv", "counterfactual") - before
    rows: list[tuple[object, ...]] = [("total", None, None, before.sum(), change.sum())]
    if grouping_trait(results.traits):
        groups = [side.grouped for side in results.sides]
        sums = [cross_sum(matrix, *groups) for matrix in (before, change)]
        husbands, wives = (
            [None] if s.grouped is s.whole else s.grouped.labels for s in results.sides
        )
        rows += [
            ("cell", husbands[x], wives[y], sums[0][x, y], sums[1][x, y])
            for x, y in np.ndindex(sums[0].shape)
        ]
    table = pd.DataFrame(rows, columns=["group", "husband", "wife", "fitted", "change"])
    table["identified"] = undefined_reason(results) is None
    return table.join(table[["fitted", "change", "identified"]].add_suffix("_mirror"))
