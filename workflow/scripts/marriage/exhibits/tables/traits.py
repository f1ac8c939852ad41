"""The change in marriages by each trait that the scenario is about."""

import pandas as pd

from marriage.exhibits.changes import (
    bracketed,
    change_decimals,
    identification_notes,
    marked,
    span,
)
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.results import views
from marriage.results.frame import distinct_branches, select
from marriage.wording.formats import listing, number, percent

# Of a trait with more cells, only those with this share of the marriages are printed.
_MOST_CELLS, _LEAST_SHARE = 25, 0.005


def by_trait(results: Results) -> Table:
    best, traits = results.selection["best"], results.scenario_traits
    every_fit = results.rows("changes", model=results.selection["models"], trait=traits)
    answers = distinct_branches(every_fit)
    ranges = answers.groupby(["trait", *views.GROUP], dropna=False, sort=False)["estimate"]
    ranges = ranges.agg(range_low="min", range_high="max").reset_index(drop=True)
    rows = select(every_fit, model=best)
    shown = select(rows, branch="best").join(ranges)
    decimals, several, panels = change_decimals(rows, 4), len(answers) > len(shown), []
    for trait, part in shown.groupby("trait", sort=False):
        cells = part["group"] == "cell"
        least = _LEAST_SHARE * part["baseline"][cells].sum() if cells.sum() > _MOST_CELLS else 0
        large = part[~cells | (part["baseline"] >= least)].iterrows()
        panels.append(Panel([_texts(row, decimals, several) for _, row in large], f"By {trait}"))
    headings = ("Fitted", "Change", "In percent", "95% interval")
    columns = [Column("Husband", align="left"), Column("Wife", align="left")]
    columns += [Column(heading, results.label(best)) for heading in headings]
    notes = [results.scenario]
    if several:
        columns.append(Column("Change", "All fits"))
        notes.append(
            "The last column spans the estimates of every fitted model and branch, without their "
            "sampling error. Other models could give more or less."
        )
    notes += identification_notes(rows)
    if sum(len(panel.rows) for panel in panels) < len(shown):
        notes.append("Cells with under 0.5% of the marriages are in the CSV file only.")
    notes.append("counterfactuals/by_trait/ has every trait under every model.")
    title = f"Change in the number of marriages by {listing(traits)}"
    data = views.trait_changes(rows).join(ranges)
    return Table(title, data, columns, panels, list(filter(None, notes)))


def _texts(row: pd.Series, decimals: int, several: bool) -> list[str]:
    who = [row[spouse] if isinstance(row[spouse], str) else "any" for spouse in ("husband", "wife")]
    if row["group"] != "cell":
        who = [f"{row['group'].capitalize()} {row['trait']}", ""]
    texts = [
        *who,
        number(row["baseline"], max(decimals - 1, 0)),
        marked(number(row["estimate"], decimals, sign=True), row["identified"]),
        marked(percent(row["percent"], sign=True), row["identified"]),
        bracketed(row, decimals),
    ]
    if several:
        texts.append(span(row["range_low"], row["range_high"], decimals))
    return texts
