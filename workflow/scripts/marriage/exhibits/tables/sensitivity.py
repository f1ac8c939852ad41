"""How Table 5 moves with the eligible shares and the aid's effects."""

import pandas as pd

from marriage.exhibits.branches import branch_notes
from marriage.exhibits.changes import (
    change_decimals,
    changes,
    group_name,
    headline_groups,
    identification_notes,
    marked,
    of_groups,
)
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.results import views
from marriage.results.frame import distinct_branches, long_frame, select
from marriage.wording.formats import brief, number

_SYMBOLS = {"rho": "ρ", "gamma": "γ", "delta": "δ"}


def sensitivity(results: Results) -> Table:
    models, groups = results.selection["featured"], headline_groups(results)
    unscaled = long_frame(changes(results, model) for model in models)
    # A change that is not identified in Table 5 is no more so with a scaled input.
    keys, remarks = ["model", "branch", *views.GROUP], ["identified", "mirror"]
    rows = results.rows("sensitivity").drop(columns=remarks)
    rows = rows.merge(unscaled[[*keys, *remarks]], how="left", on=keys)
    decimals = change_decimals(rows)

    def cells(part: pd.DataFrame) -> list[str]:
        texts = {}
        for _, row in distinct_branches(part).iterrows():
            text = number(row["estimate"], decimals, sign=True)
            texts[group_name(row), row["branch"]] = marked(text, row["identified"])
        return [texts.get((group, branch), "") for group in groups for branch in views.BRANCHES]

    panels = []
    for model in models:
        lines = [["As in Table 5", *cells(select(unscaled, model=model))]]
        variants = select(rows, model=model).groupby(["parameter", "value"], sort=False)
        for (parameter, factor), part in variants:
            lines.append([f"{_SYMBOLS[parameter]} × {brief(factor)}", *cells(part)])
        panels.append(Panel(lines, results.label(model)))
    return Table(
        "Sensitivity of the change in marriages to ρ, γ and δ",
        views.sensitivity(rows, "identified"),
        [
            Column("", align="left"),
            *(Column(h, group) for group in groups for h in ("Fit", "Mirror")),
        ],
        panels,
        [
            "Each row scales one input of Table 3 and solves the same fit again: the eligible "
            "shares ρ, or the aid's effect on attendance γ or on completion δ.",
            "The total and the two cells that change most are shown; the CSV file has every cell.",
            *identification_notes(of_groups(unscaled, *groups)),
            *branch_notes(results, models),
        ],
    )
