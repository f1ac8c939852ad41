"""Several markets side by side: their sizes, their changes, forecasts and the decomposition."""

import pandas as pd

from marriage.exhibits.branches import branch_notes, has_mirror
from marriage.exhibits.changes import identification_notes, marked
from marriage.exhibits.decomposition import decomposition_notes, total_parts
from marriage.exhibits.forecasts import (
    BASELINE,
    ERRORS,
    FORECASTS,
    forecaster,
    forecasts,
    mean_errors,
    method_notes,
    verdicts,
)
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.wording.formats import decimals_for, number, percent

MOST_MARKETS = 8  # that get a panel each


def overview(results: Results) -> Table:
    views = [results.of(name) for name in results.markets]
    data = results.keys
    data["men"] = [view.men.available.sum() for view in views]
    data["women"] = [view.women.available.sum() for view in views]
    data["marriages"] = [view.observed.sum() for view in views]
    data["men_per_woman"] = data["men"] / data["women"]
    data["marriages_per_woman"] = data["marriages"] / data["women"]
    decimals = decimals_for(data["marriages"])
    rows = [
        [name, *(number(v, decimals) for v in values[:3]), *(number(v, 3) for v in values[3:])]
        for name, values in zip(results.markets, data.drop(columns=results.by).values, strict=True)
    ]
    columns = [Column("Market", align="left"), *(Column(h, "Available") for h in ("Men", "Women"))]
    columns += [Column("Marriages"), *(Column(h, "Per woman") for h in ("Men", "Marriages"))]
    note = "The more the markets differ in their sex ratios, the better they show which side binds."
    return Table("The markets", data, columns, [Panel(rows)], [note])


def forecast_errors(results: Results) -> Table:
    rows = forecasts(results)
    mirrored = set(rows.index[rows["mirror"] != "none"].unique("model"))
    branches = {"": "Fit", "_mirror": "Mirror"} if mirrored else {"": "Error"}

    def panel(errors: pd.DataFrame, heading: str, sign: bool) -> Panel:
        lines = []
        for model, row in errors.iterrows():
            tie = " (branches tie)" if row.get("mirror") == "indistinguishable" else ""
            cells = [
                percent(100 * row[error + branch], 1, sign and error == "total_error")
                if model in mirrored or not branch
                else ""
                for error in ERRORS
                for branch in branches
            ]
            lines.append([forecaster(rows, str(model)) + tie, *cells])
        return Panel(lines, heading)

    panels = [panel(mean_errors(rows), "Mean size of the error over the markets", sign=False)]
    shown = [*results.selection["featured"], BASELINE]
    few = len(results.markets) <= MOST_MARKETS
    panels += [panel(rows.loc[name].loc[shown], name, True) for name in results.markets if few]
    return Table(
        "Forecasts of each market from the others",
        results.stacked(FORECASTS),
        [Column("Model", align="left")]
        + [Column(b, word.capitalize()) for word in ERRORS.values() for b in branches.values()],
        panels,
        [
            *verdicts(rows),
            *method_notes(rows),
            "The error in the total is forecast over observed marriages, less one. That in the "
            "pattern is the share of the forecast's marriages that would have to change cell for "
            "it to have the observed shares, and includes sampling noise.",
            "The CSV file has every model in every market.",
        ],
    )


def decomposition(results: Results) -> Table:
    parts = total_parts(results)
    decimals = decimals_for(parts[["change", "supplies", "surplus"]].to_numpy().ravel())
    headings = {
        "supplies": Column("All", "Due to supplies"),
        "supplies_size": Column("Size alone", "Due to supplies"),
        "supplies_mirror": Column("Mirror", "Due to supplies"),
        "supplies_reversed": Column("Reversed", "Due to supplies"),
        "surplus": Column("All", "Due to surplus"),
        "surplus_misfit": Column("Misfit", "Due to surplus"),
    }
    models = results.selection["featured"]
    if not (mirrored := [model for model in models if has_mirror(results.summary(model))]):
        del headings["supplies_mirror"]

    def cell(model: str, row: pd.Series, name: str) -> str:
        if name.endswith("_mirror") and model not in mirrored:
            return ""
        known = row["identified_mirror" if name.endswith("_mirror") else "identified"]
        return marked(number(row[name], decimals, sign=True), known)

    panels = [
        Panel(
            [
                [results.label(m), *(cell(m, row, h) for h in headings)]
                for (_, m), row in t.iterrows()
            ],
            f"{name}: an observed change of {number(t['change'].iloc[0], decimals, sign=True)}",
        )
        for name, t in parts.groupby(level=0, sort=False)
    ]
    return Table(
        f"Change in marriages from {results.markets[0]}, by its source",
        results.stacked("markets/decomposition.csv"),
        [Column("Model", align="left"), *headings.values()],
        panels,
        [
            *decomposition_notes(results, parts),
            "Size alone scales the first market's supplies to the later one's number of people.",
            "Reversed holds the later market's surplus fixed instead.",
            "Misfit is the part of the observed change that the fit does not reproduce.",
            *identification_notes(parts.reset_index("model")),
            *branch_notes(results, models),
        ],
    )
