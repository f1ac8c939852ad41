"""Several markets side by side: their sizes, their changes, forecasts and the decomposition."""

from itertools import product

import pandas as pd

from marriage.exhibits.branches import branch_notes
from marriage.exhibits.changes import bracketed, identification_notes, marked
from marriage.exhibits.decomposition import (
    decomposition_notes,
    first_name,
    later_markets,
    total_parts,
)
from marriage.exhibits.forecasts import (
    ERROR_NOTE,
    ERRORS,
    forecaster,
    forecasts,
    method_notes,
    verdicts,
)
from marriage.exhibits.results import Results
from marriage.exhibits.supply_elasticity import ITS_USE, caveats, estimates, trends_of
from marriage.exhibits.table import Column, Panel, Table
from marriage.results import views
from marriage.results.frame import NO_MIRROR, SAME_RATES, TIE, distinct_branches, select
from marriage.wording.formats import decimals_for, number, percent

MOST_MARKETS = 8  # that get a panel each


def overview(results: Results) -> Table:
    markets = [results.of(name) for name in results.markets]
    data = results.tables.keys.copy()
    data["men"] = [market.men.available.sum() for market in markets]
    data["women"] = [market.women.available.sum() for market in markets]
    data["marriages"] = [market.observed.sum() for market in markets]
    data["men_per_woman"] = data["men"] / data["women"]
    data["marriages_per_woman"] = data["marriages"] / data["women"]
    decimals = decimals_for(data["marriages"])
    numbers = data.drop(columns=results.tables.by).to_numpy()
    rows = [
        [name, *(number(v, decimals) for v in values[:3]), *(number(v, 3) for v in values[3:])]
        for name, values in zip(results.markets, numbers, strict=True)
    ]
    columns = [Column("Market", align="left"), *(Column(h, "Available") for h in ("Men", "Women"))]
    columns += [Column("Marriages"), *(Column(h, "Per woman") for h in ("Men", "Marriages"))]
    note = "The more the markets differ in their sex ratios, the better they show which side binds."
    return Table("The markets", data, columns, [Panel(rows)], [note])


def forecast_errors(results: Results) -> Table:
    rows = forecasts(results)
    mirrored = set(rows.loc[rows["mirror"] != NO_MIRROR, "model"])
    branches = {"best": "Fit", "mirror": "Mirror"} if mirrored else {"best": "Error"}

    def cells(errors: pd.Series, model: str, signed: bool) -> list[str]:
        texts = []
        for error, branch in product(ERRORS, branches):
            shown = branch == "best" or model in mirrored
            value = errors.get((model, error, branch))
            sign = signed and error == "total_error"
            texts.append(percent(value, 1, sign) if shown else "")
        return texts

    keys, errors = ["model", "measure", "branch"], 100 * rows["estimate"]
    means = errors.abs().groupby([rows[key] for key in keys]).mean()
    lines = [[forecaster(rows, m), *cells(means, m, signed=False)] for m in rows["model"].unique()]
    panels = [Panel(lines, "Mean size of the error over the markets")]
    if len(results.markets) <= MOST_MARKETS:
        for name in results.markets:
            here, lines = rows.assign(error=errors)[rows["market"] == name], []
            for model in [*results.selection["featured"], SAME_RATES]:
                tied = (select(here, model=model)["mirror"] == TIE).any()
                label = forecaster(rows, model) + (" (branches tie)" if tied else "")
                lines.append([label, *cells(here.set_index(keys)["error"], model, signed=True)])
            panels.append(Panel(lines, name))
    return Table(
        "Forecasts of each market from the others",
        views.forecasts(results.tables, rows),
        [Column("Model", align="left")]
        + [Column(b, word.capitalize()) for word in ERRORS.values() for b in branches.values()],
        panels,
        [
            *verdicts(rows),
            *method_notes(results, rows),
            ERROR_NOTE,
            "The CSV file has every model in every market.",
        ],
    )


def supply_elasticity(results: Results) -> Table:
    rows, panels = estimates(results), []
    methods = {
        "likelihood": "By Poisson likelihood",
        "instrumented": "With supplies as instruments",
    }
    for method, heading in methods.items():
        lines = [
            [f"With {trends_of(row)}", number(row["estimate"], 3), bracketed(row, 3)]
            for _, row in select(rows, outcome=method).iterrows()
        ]
        panels.append(Panel(lines, heading))
    left_out = "runs of periods" if results.period else "markets"
    return Table(
        "The men's elasticity, from variation in supplies alone",
        views.supply_elasticity(rows),
        [Column("", align="left"), Column("Elasticity"), Column("95% interval")],
        panels,
        [
            "It is the percentage by which a pair's marriages rise with 1% more single men of the "
            "husband's type. Every pair of types has a free effect and every market a constant, "
            "and a trend is a cubic in the spouses' mean age.",
            f"The interval is a jackknife over {left_out}, and so allows for tastes that vary "
            "between them. Instruments allow for a taste for marriage leaving fewer singles.",
            *caveats(rows),
            ITS_USE,
        ],
    )


def decomposition(results: Results) -> Table:
    parts = select(total_parts(results), market=later_markets(results))
    main = select(parts, branch="best", measure=["change", "supplies", "surplus"])
    decimals, models = decimals_for(main["estimate"]), results.selection["featured"]
    headings = {
        ("supplies", "best"): Column("All", "Due to supplies"),
        ("supplies_size", "best"): Column("Size alone", "Due to supplies"),
        ("supplies", "mirror"): Column("Mirror", "Due to supplies"),
        ("supplies_reversed", "best"): Column("Reversed", "Due to supplies"),
        ("surplus", "best"): Column("All", "Due to surplus"),
        ("surplus_misfit", "best"): Column("Misfit", "Due to surplus"),
    }
    if (parts["mirror"] == NO_MIRROR).all():
        del headings["supplies", "mirror"]

    panels = []
    for name, here in distinct_branches(parts).groupby("market", sort=False):
        texts = {
            (row.model, row.measure, row.branch): marked(
                number(row.estimate, decimals, sign=True), row.identified
            )
            for row in here.itertuples()
        }
        lines = [[results.label(m), *(texts.get((m, *h), "") for h in headings)] for m in models]
        observed = number(select(here, measure="change")["estimate"][0], decimals, sign=True)
        panels.append(Panel(lines, f"{name}: an observed change of {observed}"))
    return Table(
        f"Change in marriages from {first_name(results)}, by its source",
        views.decomposition(results.tables, select(results.frame, analysis="decomposition")),
        [Column("Model", align="left"), *headings.values()],
        panels,
        [
            *decomposition_notes(results, parts),
            "Size alone scales the first market's supplies to the later one's number of people.",
            "Reversed holds the later market's surplus fixed instead.",
            "Misfit is the part of the observed change that the fit does not reproduce.",
            *identification_notes(parts),
            *branch_notes(results, models),
        ],
    )
