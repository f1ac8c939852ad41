"""What lies behind the conclusion: the bounds by group, and every anchored fit."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import pandas as pd

from marriage.exhibits.changes import DIRECTIONS, NEGLIGIBLE, UNIDENTIFIED, group_name, marked
from marriage.exhibits.results import CONCLUSION, Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.results import views
from marriage.study.groups import grouping_trait
from marriage.wording.formats import MISSING, brief, decimals_for, number, percent, sentence


def bounds(results: Results) -> Table:
    conclusion, trait = results.json(CONCLUSION), grouping_trait(results.traits)
    data = views.bounds_by_group(results.rows("bounds")).sort_values("group", kind="stable")
    decimals = decimals_for([*data["lower"], *data["upper"], NEGLIGIBLE * conclusion["marriages"]])
    rows = []
    for _, row in data.iterrows():
        ends, observed = row[["lower", "upper"]], row["observed"]
        rows.append(
            [
                group_name(row),
                number(observed, decimals_for(data["observed"])),
                *(number(end, decimals, sign=True) for end in ends),
                *(percent(100 * end / observed if observed else None, sign=True) for end in ends),
                DIRECTIONS[row["sign"]] if observed else MISSING,
            ]
        )
    notes = [
        results.scenario,
        "The least and the greatest change under any matching function with constant returns that "
        "depends only on each couple's own singles and rises in them, with 95% sampling error.",
        _assumption(conclusion),
        *(sentence(f"There are no bounds: {why}") for why in data["undefined"].dropna().unique()),
    ]
    if trait:
        notes.append("Each row's ends come from functions of its own, so the rows do not add up.")
    if conclusion["changed_markets"] < len(results.summed):
        notes.append("The observed marriages are those of the markets that the scenario touches.")
    columns = [Column("Husband – wife" if trait else "", align="left"), Column("Observed")]
    columns += [Column(end, part) for part in ("Change", "In percent") for end in ("From", "To")]
    return Table(
        "Change in marriages under any model" + (f", by {trait.name}" if trait else ""),
        data,
        [*columns, Column("Direction", align="left")],
        [Panel(rows)],
        notes,
    )


def anchored_fits(results: Results) -> Table:
    fits = results.json(CONCLUSION)["fits"]
    return _fits(results, fits, "Change in all marriages under every fit")


def not_rejected(results: Results) -> Table:
    fits = [fit for fit in results.json(CONCLUSION)["fits"] if not fit["rejected"]]
    title = "Change in all marriages under each fit that the criteria do not reject"
    table = _fits(results, fits, title)
    # Programs read this file's columns by their places, so it gains none.
    added = ["rejected", "unanchored_change", "included"]
    return replace(table, data=table.data.drop(columns=added, errors="ignore"))


def _fits(results: Results, fits: Sequence[Mapping[str, Any]], title: str) -> Table:
    conclusion, dispersion = results.json(CONCLUSION), results.selection["dispersion"]
    fits = sorted(fits, key=lambda fit: fit["change"])
    sizes = [fit[key] for fit in fits for key in ("change", "unanchored_change")]
    decimals = decimals_for([*sizes, NEGLIGIBLE * conclusion["marriages"]])
    highest = max((fit["loglik"] for fit in fits), default=0)
    rows = [
        [
            fit["label"][0].upper() + fit["label"][1:] + ("" if fit["included"] else "‡"),
            number((highest - fit["loglik"]) / dispersion, 1),
            number(fit["men_elasticity"], 2),
            number(fit["unanchored_change"], decimals, sign=True),
            marked(number(fit["change"], decimals, sign=True), fit["identified"]),
            _interval(fit, decimals),
        ]
        for fit in fits
    ]
    notes = [
        results.scenario,
        "Anchored, a model is rescaled to reproduce the observed marriages, and keeps only its "
        "response to the numbers of singles. How well it fits says little about that response, so "
        "the conclusion leaves out no fit for its gap.",
        "The gap is in log-likelihood, from the highest here, and divided by the dispersion.",
    ]
    if any(fit["interval"] == "bootstrap" for fit in fits):
        notes.append("* By a short bootstrap of the counts, with the parameters held.")
    if not all(fit["identified"] for fit in fits):
        notes.append(f"{UNIDENTIFIED} Not identified: other values of the change fit as well.")
    if not all(fit["included"] for fit in fits):
        notes.append(f"‡ Left out of the conclusion. {_assumption(conclusion)}")
    columns = [Column("Fit", align="left"), Column("Gap"), Column("Men's elasticity")]
    columns += [Column("Change", "As fitted"), Column("Change", "Anchored")]
    columns.append(Column("95% interval", "Anchored"))
    return Table(title, pd.DataFrame(fits), columns, [Panel(rows)], notes)


def _interval(fit: Mapping[str, Any], decimals: int) -> str:
    if not fit["interval"]:
        return MISSING
    mark = "*" if fit["interval"] == "bootstrap" else ""
    return f"[{number(fit['lower'], decimals)}, {number(fit['upper'], decimals)}]{mark}"


def _assumption(conclusion: Mapping[str, Any]) -> str:
    if not conclusion["elasticity"]:
        return ""
    low, high = map(brief, conclusion["elasticity"])
    return f"By your assumption, every couple's elasticity in single men is from {low} to {high}."
