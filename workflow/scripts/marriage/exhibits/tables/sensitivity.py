"""How Table 5 moves with the eligible shares and the aid's effects."""

import pandas as pd

from marriage.exhibits.changes import (
    branch_notes,
    change_decimals,
    changes,
    group_name,
    headline_groups,
)
from marriage.exhibits.formats import brief, number
from marriage.exhibits.models import has_mirror
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table

_SYMBOLS = {"rho": "ρ", "gamma": "γ", "delta": "δ"}


def sensitivity(results: Results) -> Table:
    data = results.csv("counterfactuals/sensitivity.csv")
    models = [model for model in results.selection["featured"] if model in set(data["model"])]
    groups, decimals = headline_groups(results), change_decimals(data)

    def cells(rows: pd.DataFrame, mirrored: bool) -> list[str]:
        named = {group_name(row): row for _, row in rows.iterrows()}
        return [
            number(named[group][column], decimals, sign=True) if shown else ""
            for group in groups
            for column, shown in (("change", True), ("change_mirror", mirrored))
        ]

    panels = []
    for model in models:
        mirrored = has_mirror(results.summary(model))
        rows = [["As in Table 5", *cells(changes(results, model), mirrored)]]
        varied = data[(data["model"] == model) & (data["factor"] != 1)]
        for (parameter, factor), part in varied.groupby(["parameter", "factor"], sort=False):
            rows.append([f"{_SYMBOLS[parameter]} × {brief(factor)}", *cells(part, mirrored)])
        panels.append(Panel(rows, results.label(model)))
    return Table(
        "Sensitivity of the change in marriages to ρ, γ and δ",
        data,
        [
            Column("", align="left"),
            *(Column(h, group) for group in groups for h in ("Fit", "Mirror")),
        ],
        panels,
        [
            "Each row scales one input of Table 3 and solves the same fit again: the eligible "
            "shares ρ, or the aid's effect on attendance γ or on completion δ.",
            "The total and the two cells that change most are shown; the CSV file has every cell.",
            *branch_notes(results, models),
        ],
    )
