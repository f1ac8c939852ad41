"""Table 5 and its totals: the change in marriages, with intervals, on both branches."""

from collections.abc import Sequence
from itertools import chain

import pandas as pd

from marriage.exhibits.branches import branch_notes
from marriage.exhibits.changes import (
    PARAMETER_FREE,
    change_decimals,
    changes,
    group_name,
    identification_notes,
    interval_notes,
    marked,
    undefined_reason,
)
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.study.groups import grouping_trait
from marriage.wording.formats import MISSING, number, percent, sentence

_VERDICTS = {
    "indistinguishable": ": the data cannot choose between the fit and its mirror",
    "fits worse": ": the mirror fits worse",
}


def by_group(results: Results) -> Table:
    """The featured models and the parameter-free result, a panel each."""
    models, trait = results.selection["featured"], grouping_trait(results.traits)
    if trait is None:
        return _totals(results, models, "Change in the number of marriages")
    parts = [changes(results, model) for model in [*models, PARAMETER_FREE]]
    if undefined_reason(results):
        parts[-1] = parts[-1].tail(1).reset_index(drop=True)
    data = pd.concat(parts, ignore_index=True)
    cells = iter(_cells(data))
    panels = [
        Panel(
            [[group_name(row), *next(cells)] for _, row in part.iterrows()],
            results.label(part["model"][0]) + _VERDICTS.get(part["mirror"][0], ""),
        )
        for part in parts
    ]
    title = f"Change in the number of marriages by {trait.name}"
    notes = _notes(results, models, data)
    return Table(title, data, _columns("Husband – wife", data), panels, notes)


def totals(results: Results) -> Table:
    return _totals(
        results, results.selection["models"], "Change in all marriages under every model"
    )


def by_market(results: Results) -> Table:
    """The totals of the featured models and the parameter-free result, a panel each."""
    models, keys = results.selection["featured"], results.keys
    parts = [
        pd.concat([changes(results.of(name), model).tail(1) for name in results.markets])
        for model in [*models, PARAMETER_FREE]
    ]
    data = pd.concat([keys.join(part.reset_index(drop=True)) for part in parts], ignore_index=True)
    cells = iter(_cells(data))
    panels = [
        Panel(
            [[name, *next(cells)] for name in results.markets],
            results.label(part["model"].iloc[0]) + _VERDICTS.get(part["mirror"].iloc[0], ""),
        )
        for part in parts
    ]
    title, notes = "Change in all marriages, by market", _notes(results, models, data)
    return Table(title, data, _columns("Market", data), panels, notes)


def _totals(results: Results, models: list[str], title: str) -> Table:
    parts = [changes(results, model).tail(1) for model in [*models, PARAMETER_FREE]]
    data = pd.concat(parts, ignore_index=True)
    rows = [
        [results.label(m), *cells] for m, cells in zip(data["model"], _cells(data), strict=True)
    ]
    panels = [Panel(rows[:-1]), Panel(rows[-1:])]
    return Table(title, data, _columns("Model", data), panels, _notes(results, models, data))


def _columns(first: str, data: pd.DataFrame) -> list[Column]:
    """The branches stand side by side, so that a range can be read off."""
    measures = ("Change", "In percent", "95% interval")
    if (data["mirror"] == "none").all():
        return [Column(first, align="left"), *map(Column, measures)]
    pairs = [Column(branch, measure) for measure in measures for branch in ("Fit", "Mirror")]
    return [Column(first, align="left"), *pairs]


def _cells(data: pd.DataFrame) -> list[list[str]]:
    decimals = change_decimals(data)
    suffixes = [""] if (data["mirror"] == "none").all() else ["", "_mirror"]

    def branch(row: pd.Series, suffix: str) -> Sequence[str]:
        if suffix and row["mirror"] == "none":
            return [""] * 3
        ends = [number(row[f"{end}{suffix}"], decimals) for end in ("lower", "upper")]
        known = row[f"identified{suffix}"]
        return [
            marked(number(row[f"change{suffix}"], decimals, sign=True), known),
            marked(percent(row[f"percent{suffix}"], sign=True), known),
            MISSING if MISSING in ends else f"[{ends[0]}, {ends[1]}]",
        ]

    return [
        list(chain(*zip(*(branch(row, suffix) for suffix in suffixes), strict=True)))
        for _, row in data.iterrows()
    ]


def _notes(results: Results, models: list[str], data: pd.DataFrame) -> list[str]:
    reason = undefined_reason(results)
    return [
        results.scenario,
        "Counterfactual minus fitted marriages; percentages are of the row's own fitted count.",
        "Each interval takes its model as exactly right, which the conclusion does not.",
        *identification_notes(data),
        *branch_notes(results, models),
        *interval_notes(results, models),
        sentence(f"There is no parameter-free result: {reason}")
        if reason
        else "The parameter-free result starts from the observed marriages, with Choo and Siow's "
        "exponents, and has no interval.",
    ]
