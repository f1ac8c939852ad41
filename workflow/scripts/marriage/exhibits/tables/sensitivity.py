"""How Table 5 moves with the eligible shares and the aid's effects."""

import pandas as pd

from marriage.exhibits.branches import branch_notes, has_mirror
from marriage.exhibits.changes import (
    change_decimals,
    changes,
    group_name,
    headline_groups,
    identification_notes,
    marked,
)
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.wording.formats import brief, number

_SYMBOLS = {"rho": "ρ", "gamma": "γ", "delta": "δ"}


def sensitivity(results: Results) -> Table:
    data = results.csv("counterfactuals/sensitivity.csv")
    models = [model for model in results.selection["featured"] if model in set(data["model"])]
    groups, decimals = headline_groups(results), change_decimals(data)
    # A change that is not identified in Table 5 is no more so with a scaled input.
    base = pd.concat([changes(results, model) for model in models])
    keys = ["model", "group", "husband", "wife"]
    data = data.merge(base[[*keys, "identified", "identified_mirror"]], how="left", on=keys)

    def cell(row: pd.Series, branch: str) -> str:
        text = number(row[f"change{branch}"], decimals, sign=True)
        return marked(text, row[f"identified{branch}"])

    def cells(rows: pd.DataFrame, mirrored: bool) -> list[str]:
        named = {group_name(row): row for _, row in rows.iterrows()}
        return [
            cell(named[group], branch) if shown else ""
            for group in groups
            for branch, shown in (("", True), ("_mirror", mirrored))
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
            *identification_notes(base[base.apply(group_name, axis=1).isin(groups)]),
            *branch_notes(results, models),
        ],
    )
