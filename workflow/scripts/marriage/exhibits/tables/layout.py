"""What the tables of rates, welfare and sorting share: estimates above their intervals."""

from collections.abc import Callable, Iterable, Sequence

import pandas as pd

from marriage.exhibits import measures
from marriage.exhibits.branches import branches
from marriage.exhibits.changes import bracketed, marked, span
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel
from marriage.results.frame import LEVELS, select
from marriage.wording.formats import decimals_for, number

BRACKETS = "95% intervals are in brackets."
# A change below this share of the level is the solver's rounding.
NEGLIGIBLE = 1e-3
_MOST_GROUPS = 11


class Layout:
    """One model's `outcomes`, its mirror's `mirrored` ones, and the span of the others' changes.

    The largest level is shown to so many `digits`.
    """

    def __init__(
        self,
        results: Results,
        table: pd.DataFrame,
        model: str,
        outcomes: Sequence[str],
        mirrored: Sequence[str],
        digits: int = 3,
    ) -> None:
        self._results, self._model, self._digits = results, model, digits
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

    def rows(self, name: str, index: int, alike: Sequence[int] | None = None) -> list[list[str]]:
        """The estimates, and their intervals below. All rows share decimals, or those `alike`."""
        alike = self.keys.index if alike is None else alike
        levels = self.keys["estimate"][alike]
        changes = [rows["estimate"][alike] for (_, o), rows in self._parts.items() if o == "change"]
        of_change = decimals_for(pd.concat([NEGLIGIBLE * levels, *changes]))
        estimates = [rows.loc[index] for rows in self._parts.values()]
        lines = above_intervals(name, estimates, decimals_for(levels, self._digits), of_change)
        if self._span is not None:
            lines[0].append(span(self._span[index].min(), self._span[index].max(), of_change))
            for intervals in lines[1:]:
                intervals.append("")
        return lines

    def notes(self, file: str) -> list[str]:
        notes = [self._results.scenario, BRACKETS]
        if self._span is not None:
            notes.append(
                "The last column spans the estimates of every fitted model and branch, without "
                "their sampling error."
            )
        notes += measures.doubts(self._results, [self._model], self.data)
        notes.append(f"{file} has every model.")
        return list(filter(None, notes))


def above_intervals(
    name: str, rows: Iterable[pd.Series], of_levels: int, of_changes: int
) -> list[list[str]]:
    """A line of these estimates, to so many decimals, and a line of intervals if they have any."""
    estimates, intervals = [name], [""]
    for row in rows:
        change = row["outcome"] not in LEVELS
        decimals = of_changes if change else of_levels
        estimates.append(marked(number(row["estimate"], decimals, change), row["identified"]))
        intervals.append(bracketed(row, decimals, missing=""))
    return [estimates, intervals] if any(intervals) else [estimates]


def in_bands(table: pd.DataFrame) -> pd.DataFrame:
    """Rows on groups of people, without the single levels of a trait that has bands."""
    banded = (table["group"] == "band").groupby([table["sex"], table["trait"]], dropna=False)
    return table[(table["group"] != "level") | ~banded.transform("any")]


def panels_by_sex(
    results: Results, keys: pd.DataFrame, rows: Callable[[str, int], list[list[str]]]
) -> list[Panel]:
    """`rows` gives the lines of a group of people, from its name and its index among the `keys`."""
    panels, shown = [], keys[fits_on_page(keys)]
    for side in results.sides:
        lines = []
        for index, key in shown[shown["sex"] == side.sex].iterrows():
            lines += rows(people_name(key), index)
        panels.append(Panel(lines, side.people.capitalize()))
    return panels


def omission_notes(keys: pd.DataFrame) -> list[str]:
    return [] if fits_on_page(keys).all() else ["Further traits are in the CSV file only."]


def fits_on_page(keys: pd.DataFrame, most: int = _MOST_GROUPS) -> pd.Series:
    """Of each sex, the total and as many whole traits as a page holds."""
    places = keys.groupby("sex").cumcount()
    return ~(places.groupby([keys["sex"], keys["trait"]]).transform("max") > most)


def people_name(key: pd.Series) -> str:
    """A group of one sex, as in "Age 20–29"."""
    if key["group"] == "total":
        return "All"
    trait = str(key["trait"])
    return f"{trait[:1].upper()}{trait[1:]} {key['level']}"
