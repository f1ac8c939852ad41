"""Marriages per 1,000 available: under the scenario, and from one market to another."""

import pandas as pd

from marriage.exhibits.branches import branch_notes, branches
from marriage.exhibits.changes import identification_notes, interval_notes
from marriage.exhibits.decomposition import decomposition_notes, first_name, later_markets
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.exhibits.tables.layout import (
    BRACKETS,
    NEGLIGIBLE,
    Layout,
    above_intervals,
    in_bands,
    omission_notes,
    panels_by_sex,
)
from marriage.exhibits.tables.markets import MOST_MARKETS
from marriage.results import views
from marriage.results.frame import select
from marriage.study.traits import PEOPLE
from marriage.wording.formats import decimals_for

# So that a rate in the hundreds keeps a decimal.
_DIGITS = 4
_MOST_APART = 4  # markets that get rows of their own
_PARTS = ("supplies", "surplus")
_DEFINITION = "A group's rate is its marriages over its available people, times 1,000."


def rates(results: Results) -> Table:
    scenario = ["counterfactual", "change"] if results.scenario else []
    table, apart = in_bands(views.rates(results.frame)), _shown_apart(results)
    if apart:
        totals = [views.rates(results.frame, name).assign(market=name) for name in apart]
        table = pd.concat([table, select(pd.concat(totals), group="total")], ignore_index=True)
    outcomes = ["observed", "fitted", *scenario]
    layout = Layout(results, table, results.selection["best"], outcomes, scenario[1:], _DIGITS)
    keys = layout.keys.reindex(columns=["market", "sex", "group", "trait", "level"])
    pooled = keys[keys["market"].isna()]
    panels = panels_by_sex(results, pooled, layout.rows)
    if apart:
        lines = []
        for index, key in keys.dropna(subset="market").iterrows():
            lines += layout.rows(f"{PEOPLE[key['sex']].capitalize()}, {key['market']}", index)
        panels.append(Panel(lines, "Each market that the scenario changes, by itself"))
    title, notes = "Marriages per 1,000 available", [_DEFINITION]
    if results.scenario:
        title += ", and their change"
        notes.append(
            "The counterfactual rate is over the people available in the scenario, and the change "
            "is from the fitted rate."
        )
    if len(results.summed) > 1:
        notes.append(_pooling(results))
    notes += [*omission_notes(pooled), *layout.notes("measures/rates.csv")]
    return Table(title, layout.data, layout.columns("Group"), panels, notes)


def decomposition(results: Results) -> Table:
    """With one later market it shows every group, and with more the two sexes' totals."""
    first, later, model = first_name(results), later_markets(results), results.selection["best"]
    rows = select(
        results.frame, analysis="decomposition_rates", model=model, branch=branches(results, model)
    )
    if len(later) == 1:
        shown = in_bands(select(rows, market=later))
        parts = _Parts(shown)
        panels, omitted = panels_by_sex(results, parts.keys, parts.rows), omission_notes(parts.keys)
    else:
        shown = select(rows, group="total", market=later[:MOST_MARKETS])
        parts, panels = _Parts(shown), []
        for name, keys in parts.keys.groupby("market", sort=False):
            people = keys["sex"].map(PEOPLE).str.capitalize()
            sexes = [parts.rows(who, index) for index, who in people.items()]
            panels.append(Panel([line for lines in sexes for line in lines], name))
        omitted = ["The CSV file has every group in every later market."]
    columns = [
        Column("Group", align="left"),
        Column(first[:1].upper() + first[1:], "Observed"),
        Column(later[0] if len(later) == 1 else "Later", "Observed"),
        Column("Change", "Observed"),
    ]
    groups = {"best": results.label(model), "mirror": "Its mirror"}
    for branch in branches(results, model):
        columns += [Column(f"Due to {part}", groups[branch]) for part in _PARTS]
    left_out = select(results.frame, analysis="decomposition", model=model)
    return Table(
        f"Change in marriages per 1,000 available from {first}, by its source",
        views.decomposition_rates(results.tables, rows),
        columns,
        panels,
        [
            _DEFINITION,
            *decomposition_notes(results, left_out),
            *omitted,
            BRACKETS,
            *identification_notes(shown),
            *branch_notes(results, [model]),
            *interval_notes(results, [model]),
            "markets/decomposition_rates.csv has every model.",
        ],
    )


class _Parts:
    """One model's rows of the decomposition, as the columns of a table."""

    def __init__(self, rows: pd.DataFrame) -> None:
        self._rates = [select(rows, branch="best", outcome=name) for name in ("first", "later")]
        self._changes = [select(rows, branch="best", outcome="change")]
        for branch in rows["branch"].unique():
            self._changes += [select(rows, branch=branch, outcome=part) for part in _PARTS]
        self.keys = self._rates[0]
        levels, changes = (pd.concat(each)["estimate"] for each in (self._rates, self._changes))
        self._of_rates = decimals_for(levels, _DIGITS)
        self._of_changes = max(self._of_rates, decimals_for([*(NEGLIGIBLE * levels), *changes]))

    def rows(self, name: str, index: int) -> list[list[str]]:
        estimates = [column.loc[index] for column in (*self._rates, *self._changes)]
        return above_intervals(name, estimates, self._of_rates, self._of_changes)


def _is_diluted(results: Results) -> bool:
    return bool(results.scenario) and 0 < len(results.touched) < len(results.summed)


def _shown_apart(results: Results) -> list[str]:
    """The markets that the scenario changes, if it leaves others alone and a page holds them."""
    return results.touched if _is_diluted(results) and len(results.touched) <= _MOST_APART else []


def _pooling(results: Results) -> str:
    count = len(results.summed)
    note = f"A pooled rate is the marriages of all {count} markets over all their people."
    if _is_diluted(results):
        note += (
            f" The scenario changes only {len(results.touched)} of them, so the pooled change is "
            "diluted by the rest."
        )
    return f"{note} results.csv has each market's own rates."
