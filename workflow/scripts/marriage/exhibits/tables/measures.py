"""Expected utility by group, and the measures of sorting."""

from collections.abc import Sequence

import pandas as pd

from marriage.exhibits import measures
from marriage.exhibits.branches import branches
from marriage.exhibits.changes import bracketed, marked, span
from marriage.exhibits.measures import SORTING_NAMES
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.results import views
from marriage.results.frame import select
from marriage.wording.formats import MISSING, decimals_for, number

_BRACKETS = "95% intervals are in brackets."
# A change below this share of the level is the solver's rounding.
_NEGLIGIBLE = 1e-3
_MOST_GROUPS = 11


def welfare(results: Results) -> Table:
    table, model = views.welfare(results.frame), measures.welfare_model(results)
    title, notes = "Expected utility", measures.welfare_notes(results)
    if model is None:
        rows = [[results.label(name), MISSING] for name in table["model"].unique()]
        columns = [Column("Model", align="left"), Column(title)]
        return Table(title, table[["model", "undefined"]], columns, [Panel(rows)], notes)
    banded = (table["group"] == "band").groupby([table["sex"], table["trait"]], dropna=False)
    table = table[(table["group"] != "level") | ~banded.transform("any")]
    outcomes = ["fitted", "change"] if results.scenario else ["fitted"]
    layout = _Layout(results, table, model, outcomes, outcomes)
    panels, cut = [], False
    for side in results.sides:
        keys = layout.keys[layout.keys["sex"] == side.sex]
        # Whole traits, as many as a page holds.
        ends = pd.Series(range(len(keys)), keys.index).groupby(keys["trait"]).transform("max")
        keys, cut, rows = keys[~(ends > _MOST_GROUPS)], cut or (ends > _MOST_GROUPS).any(), []
        for index, key in keys.iterrows():
            name = "All" if key["group"] == "total" else f"{_capital(key['trait'])} {key['level']}"
            rows += layout.rows(name, index, layout.keys.index)
        panels.append(Panel(rows, side.people.capitalize()))
    if cut:
        notes.append("Further traits are in the CSV file only.")
    if "range_low" in layout.data:
        notes.append("Each model has its own unit of utility.")
    notes = [measures.UTILITY, *notes, *layout.notes("measures/welfare.csv")]
    if results.scenario:
        title += ", and its change"
    return Table(title, layout.data, layout.columns("Group"), panels, notes)


def sorting(results: Results) -> Table:
    scenario = ["counterfactual", "change"] if results.scenario else []
    outcomes, table = ["observed", "fitted", *scenario], views.sorting(results.frame)
    layout = _Layout(results, table, results.selection["best"], outcomes, scenario[1:])
    panels = [
        Panel(
            [
                row
                for index, measure in keys["measure"].items()
                for row in layout.rows(SORTING_NAMES[measure], index, [index])
            ],
            f"By {trait}",
        )
        for trait, keys in layout.keys.groupby("trait", sort=False)
    ]
    notes = [
        "Spouses are alike if they have the same level. Random matching pairs the same spouses by "
        "chance, and the normalised excess over it is 1 at the most that they allow. The odds "
        "ratio pools all pairs of levels. An ordered trait is counted in steps.",
        *layout.notes("measures/sorting.csv"),
    ]
    return Table("Sorting among couples", layout.data, layout.columns("Measure"), panels, notes)


class _Layout:
    """One model's `outcomes`, its mirror's `mirrored` ones, and the span of the others' changes."""

    def __init__(
        self,
        results: Results,
        table: pd.DataFrame,
        model: str,
        outcomes: Sequence[str],
        mirrored: Sequence[str],
    ) -> None:
        self._results, self._model = results, model
        wanted = {"best": outcomes, "mirror": mirrored}
        self._parts = {
            (branch, outcome): select(table, model=model, branch=branch, outcome=outcome)
            for branch in branches(results, model)
            for outcome in wanted[branch]
        }
        self.keys = self._parts["best", "fitted"]
        changes = select(table, outcome="change").groupby(["model", "branch"], sort=False)
        fits = [list(rows["estimate"]) for (m, b), rows in changes if b in branches(results, m)]
        self._span = pd.DataFrame(fits) if len(fits) > 1 else None
        if self._span is not None:
            ends = {"range_low": self._span.min(), "range_high": self._span.max()}
            self._parts["best", "change"] = self._parts["best", "change"].assign(**ends)
        data = pd.concat(self._parts.values(), ignore_index=True)
        self.data = data.drop(columns="undefined", errors="ignore")

    def columns(self, first: str) -> list[Column]:
        groups = {"best": self._results.label(self._model), "mirror": "Its mirror"}
        columns = [Column(first, align="left")]
        for branch, outcome in self._parts:
            group = "" if outcome == "observed" else groups[branch]
            columns.append(Column(outcome.capitalize(), group))
        if self._span is not None:
            columns.append(Column("Change", "All fits"))
        return columns

    def rows(self, name: str, index: int, alike: Sequence[int]) -> list[list[str]]:
        """The estimates, and their intervals below. The rows that are `alike` share decimals."""
        levels = self.keys["estimate"][alike]
        changes = [rows["estimate"][alike] for (_, o), rows in self._parts.items() if o == "change"]
        of_change = decimals_for(pd.concat([_NEGLIGIBLE * levels, *changes]))
        estimates, intervals = [name], [""]
        for (_, outcome), rows in self._parts.items():
            row, change = rows.loc[index], outcome == "change"
            decimals = of_change if change else decimals_for(levels)
            estimates.append(marked(number(row["estimate"], decimals, change), row["identified"]))
            intervals.append(bracketed(row, decimals, missing=""))
        if self._span is not None:
            estimates.append(span(self._span[index].min(), self._span[index].max(), of_change))
            intervals.append("")
        return [estimates, intervals] if any(intervals) else [estimates]

    def notes(self, file: str) -> list[str]:
        notes = [self._results.scenario, _BRACKETS]
        if self._span is not None:
            notes.append(
                "The last column spans the estimates of every fitted model and branch, without "
                "their sampling error."
            )
        notes += measures.doubts(self._results, [self._model], self.data)
        notes.append(f"{file} has every model.")
        return list(filter(None, notes))


def _capital(text: object) -> str:
    return str(text)[:1].upper() + str(text)[1:]
