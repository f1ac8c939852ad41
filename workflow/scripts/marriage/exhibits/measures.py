"""Welfare and sorting as their exhibits show them: which fits, and what to say beside them."""

import pandas as pd

from marriage.exhibits.branches import branch_notes
from marriage.exhibits.changes import UNIDENTIFIED, interval_notes
from marriage.exhibits.results import Results
from marriage.wording.formats import listing

SORTING_NAMES = {
    "same_share": "Share of couples alike",
    "same_ratio": "Ratio to random matching",
    "normalised": "Normalised excess",
    "log_odds_ratio": "Log odds ratio",
    "correlation": "Correlation",
    "mean_gap": "Mean gap, his less hers",
}
UTILITY = (
    "Expected utility is the gain from being in the market: −σ·log(share who stay single), where σ "
    "is the scale of the taste shocks. A group's is the mean over its observed people, so a change "
    "leaves out what anyone gains by becoming another type."
)


def welfare_model(results: Results) -> str | None:
    """The best of the models that define welfare."""
    rows, selection = results.rows("welfare"), results.selection
    defined = rows.loc[rows["note"].isna(), "model"].unique().tolist()
    if selection["best"] in defined:
        return selection["best"]
    return min(defined, key=lambda model: results.summary(model)["scaled_bic"], default=None)


def welfare_notes(results: Results) -> list[str]:
    undefined = results.rows("welfare").dropna(subset="note").drop_duplicates("model")
    notes = [
        f"No welfare is defined by {listing(map(results.label, rows['model']))}: {reason}."
        for reason, rows in undefined.groupby("note")
    ]
    if welfare_model(results) not in (None, results.selection["best"]):
        notes.append("The model shown is the best of the others.")
    return notes


def doubts(results: Results, models: list[str], shown: pd.DataFrame) -> list[str]:
    notes = ["The markets are pooled."] if len(results.summed) > 1 else []
    if not shown["identified"].all():
        notes.append(
            f"{UNIDENTIFIED} Not identified: it depends on parameters that the data leave free, "
            "and has no interval."
        )
    return [*notes, *branch_notes(results, models), *interval_notes(results, models)]
