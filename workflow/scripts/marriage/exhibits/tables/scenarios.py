"""The scenarios side by side: the change in all marriages, and in each group's rate."""

import pandas as pd

from marriage.exhibits import scenarios
from marriage.exhibits.changes import DIRECTIONS, bracketed, identification_notes, marked, span
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.exhibits.tables.layout import NEGLIGIBLE, fits_on_page, in_bands, people_name
from marriage.results import views
from marriage.results.frame import ANY_MODEL, FITTED_MODELS, TIE, long_frame, select, tied_branches
from marriage.wording.formats import MISSING, decimals_for, number

_COLUMNS = ["scenario", "measure", "outcome", "model", "branch", "sex", "group", "trait", "level"]
_NUMBERS = ["estimate", "se", "lower", "upper", "identified"]
# Of each sex and besides its total, so that the table fits a page.
_MOST_GROUPS = 13


def side_by_side(results: Results) -> Table:
    best = results.selection["best"]
    layers, rates = scenarios.layers(results), scenarios.rates(results)
    data = long_frame([layers, select(rates, model=best)])
    order = data["scenario"].map(list(results.scenarios).index)
    data = data.iloc[order.argsort(kind="stable")][[*_COLUMNS, *_NUMBERS]]
    panels = [_marriages(results, layers)]
    rates = in_bands(rates)
    fitted = select(rates, model=best, branch="best")
    sizes = fitted["estimate"].where(fitted["outcome"] == "change", NEGLIGIBLE * fitted["estimate"])
    for side in results.sides:
        lines = _rates(results, select(rates, sex=side.sex), decimals_for(sizes))
        heading = f"{side.people.capitalize()}: marriages per 1,000 available"
        panels.append(Panel(lines, heading))
    columns = [Column("", align="left"), Column("Observed")]
    columns += [Column(name, "Change in the scenario") for name in results.scenarios]
    notes = [
        *scenarios.notes(results),
        "95% intervals are in brackets. “Every fit” spans the estimates of all fitted models and "
        "their mirrors, without sampling error.",
        *identification_notes(data),
        "The CSV file has the rates of every group, before and after.",
    ]
    return Table("The scenarios side by side", data, columns, panels, notes)


def _marriages(results: Results, layers: pd.DataFrame) -> Panel:
    best, observed = results.selection["best"], results.observed.sum()
    decimals = decimals_for([*layers["lower"], *layers["upper"], NEGLIGIBLE**2 * observed])
    bounds, fitted = (select(layers, model=model) for model in (ANY_MODEL, FITTED_MODELS))

    def ranges(rows: pd.DataFrame) -> list[str]:
        return [span(row.lower, row.upper, decimals) for row in rows.itertuples()]

    lines = [
        ["Under any model", number(observed, decimals_for([observed])), *ranges(bounds)],
        ["Direction", "", *(_direction(row) for _, row in bounds.iterrows())],
        ["Under the fitted models", "", *ranges(fitted)],
        [
            f"Under {results.label(best)}",
            "",
            *_texts(select(layers, model=best, branch="best"), decimals),
        ],
    ]
    if len(mirror := select(layers, branch="mirror")):
        fits = "as well" if mirror["mirror"][0] == TIE else "worse"
        lines.append([f"Its mirror, which fits {fits}", "", *_texts(mirror, decimals)])
    return Panel(lines, "All marriages")


def _direction(bounds: pd.Series) -> str:
    if pd.isna(bounds["lower"]):
        return MISSING
    return DIRECTIONS[str(views.sign(bounds["lower"], bounds["upper"]))]


def _rates(results: Results, rows: pd.DataFrame, decimals: int) -> list[list[str]]:
    """One sex's groups under the best model, and its total under every fit."""
    best, changes = results.selection["best"], select(rows, outcome="change")
    first = select(
        rows, scenario=rows["scenario"][0], model=best, branch="best", outcome="observed"
    )
    levels = decimals_for(first["estimate"])
    lines = []
    for _, key in first[fits_on_page(first, _MOST_GROUPS)].iterrows():
        is_total = key["group"] == "total"
        own = select(changes, group=key["group"], level=key["level"])
        own = own if is_total else select(own, trait=key["trait"])
        tied = tied_branches(select(own, model=best))
        lines.append([people_name(key), number(key["estimate"], levels), *_texts(tied, decimals)])
        spans = own.groupby("scenario", sort=False)["estimate"]
        if is_total and spans.size().max() > 1:
            texts = [span(each.min(), each.max(), decimals) for _, each in spans]
            lines.append(["All, under every fit", "", *texts])
    return lines


def _texts(rows: pd.DataFrame, decimals: int) -> list[str]:
    """The change in each scenario with its interval, which span the branches among these rows."""
    texts = []
    for _, branches in rows.groupby("scenario", sort=False):
        change = span(branches["estimate"].min(), branches["estimate"].max(), decimals)
        ends = {"lower": branches["lower"].min(), "upper": branches["upper"].max()}
        interval = bracketed(pd.Series(ends), decimals, missing="")
        texts.append(f"{marked(change, branches['identified'].all())} {interval}".rstrip())
    return texts
