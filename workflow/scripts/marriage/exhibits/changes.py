"""The counterfactual change by group, on both branches, and what must be said beside it."""

import pandas as pd

from marriage.exhibits.results import Results
from marriage.models import FREE
from marriage.results import views
from marriage.results.frame import PARAMETER_FREE, select
from marriage.study.groups import couples_name
from marriage.wording.formats import MISSING, decimals_for, listing, number, sentence

UNIDENTIFIED = "†"
DIRECTIONS = {"rise": "They rise", "fall": "They fall", "open": "Open"}
LINEAR_IN_KAPPA = "With κ estimated, an interval takes the change as linear in κ and can overshoot."
NEGLIGIBLE = 1e-5  # as a share of the marriages


def changes(results: Results, model: str) -> pd.DataFrame:
    """A model's rows of Table 5, the total last."""
    rows = views.table5_rows(results.tables, results.rows("changes", model=model))
    return rows.sort_values("group", kind="stable", ignore_index=True)


def total(results: Results, model: str) -> pd.DataFrame:
    """A model's change in all marriages, with a row for each branch."""
    return results.rows("changes", model=model, group="total")


def group_name(row: pd.Series) -> str:
    if row["group"] == "total":
        return "All marriages"
    return couples_name(row["husband"], row["wife"])


def of_groups(rows: pd.DataFrame, *names: str) -> pd.DataFrame:
    return rows[rows.apply(group_name, axis=1).isin(names)]


def headline_groups(results: Results) -> list[str]:
    """The total, and the two cells that the best model changes most."""
    cells = select(changes(results, results.selection["best"]), branch="best", group="cell")
    largest = cells["estimate"].abs().nlargest(2).index if len(cells) > 1 else []
    return ["All marriages", *(group_name(cells.loc[index]) for index in largest)]


def change_decimals(rows: pd.DataFrame, digits: int = 3) -> int:
    """Enough for the fits' largest change, but never so many that the solver's rounding shows."""
    fits = select(rows, branch="best")
    return decimals_for([*fits["estimate"], NEGLIGIBLE * fits["baseline"].max()], digits)


def span(low: float, high: float, decimals: int) -> str:
    """One number if the two print alike."""
    return " to ".join(dict.fromkeys(number(end, decimals, sign=True) for end in (low, high)))


def bracketed(row: pd.Series, decimals: int, missing: str = MISSING) -> str:
    """A row's interval."""
    lower, upper = number(row["lower"], decimals), number(row["upper"], decimals)
    return missing if MISSING in (lower, upper) else f"[{lower}, {upper}]"


def marked(text: str, identified: bool) -> str:
    return text if identified or text == MISSING else text + UNIDENTIFIED


def identification_notes(rows: pd.DataFrame) -> list[str]:
    """The key to the mark, if any of these rows has it."""
    if rows.loc[rows["model"] != PARAMETER_FREE, "identified"].all():
        return []
    return [
        f"{UNIDENTIFIED} Not identified: the change depends on parameters that the data leave "
        "free. Other values of it fit as well, and it has no interval."
    ]


def identification_remark(results: Results, model: str, branch: str = "best") -> str:
    """For the label of a figure by type, which has no number to mark."""
    known = select(changes(results, model), branch=branch)["identified"]
    extent = "partly " if known.any() else ""
    return "" if known.all() else f", {extent}not identified{UNIDENTIFIED}"


def undefined_reason(results: Results) -> str | None:
    """Why there is no parameter-free result, if there is none."""
    reasons = total(results, PARAMETER_FREE)["note"].dropna()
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
        f"No standard errors for {listing(map(results.label, group))}. {sentence(reason)}"
        for reason, group in reasons.items()
    ]
