"""Figures with a row for each market: the errors of forecasts, and the decomposition."""

import math
from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits.changes import UNIDENTIFIED, identification_notes
from marriage.exhibits.decomposition import decomposition_notes, total_parts
from marriage.exhibits.figures import style, time
from marriage.exhibits.figures.facets import Grid, facet, plot_across
from marriage.exhibits.figures.lettering import legible, wrapped
from marriage.exhibits.figures.lines import GREY, INK, Line, line_of, mirror_line
from marriage.exhibits.forecasts import forecaster, forecasts, method_notes, verdicts
from marriage.exhibits.results import Results
from marriage.results.frame import SAME_RATES, select, tied_branches

ROW_HEIGHT, MOST_HEIGHT = 0.5, 6.5  # inches
MOST_LABELS = 50

_ERRORS = {
    "total_error": "Error in the total (% of observed marriages)",
    "pattern_error": "Error in the pattern (% in the wrong cell)",
}
_BASELINE = Line(INK, marker="|", marker_size=9)
_TIE = mirror_line("A mirror that fits as well")
_BARS = {
    "supplies": Line("#0072B2", label="Due to supplies"),
    "surplus": Line("#F0B840", label="Due to surplus"),
}
# Within a market's row.
_OFFSETS = {"supplies": -0.17, "change": 0.0, "surplus": 0.17}


def forecast_errors(results: Results) -> style.Drawing:
    rows, models = forecasts(results), [*results.selection["featured"], SAME_RATES]
    points = select(tied_branches(rows), model=models, measure=list(_ERRORS))
    offsets = dict(zip(models, np.linspace(-0.27, 0.27, len(models)), strict=True))
    points["place"] = points["market"].map(results.markets.index) + points["model"].map(offsets)
    points["series"] = points["model"] + " " + points["branch"]
    points["estimate"] *= 100
    lines = {}
    for model in models:
        line = _BASELINE if model == SAME_RATES else line_of(model)
        lines[f"{model} best"] = replace(line, label=forecaster(rows, model))
        lines[f"{model} mirror"] = replace(_TIE, colour=line.colour)
    height = _height(results.markets)
    layout = {"col": "measure", "col_order": list(_ERRORS), "sharex": False}
    grid = facet(points, plot_across, lines, height, **layout)
    _market_rows(grid, results.markets)
    for error, axes in grid.axes_dict.items():
        axes.set_xlabel(_ERRORS[error])
    caption = [*method_notes(results, rows), *verdicts(rows)]
    return style.Drawing(grid.figure, "Errors in forecasts of each market from the others", caption)


def decomposition(results: Results) -> style.Drawing:
    if results.tables.time and results.tables.time.has_history:
        return time.decomposition(results)
    parts, first, later = total_parts(results), results.markets[0], results.markets[1:]
    fits = select(parts, branch="best", measure=list(_OFFSETS))
    ties = select(tied_branches(parts), branch="mirror", measure=list(_BARS))
    points = pd.concat([fits.assign(series=fits["measure"]), ties.assign(series="mirror")])
    points["place"] = points["market"].map(later.index) + points["measure"].map(_OFFSETS)
    unit = "Change in marriages"
    if select(fits, measure=list(_BARS))["estimate"].abs().max() >= style.MANY:
        points["estimate"] /= 1000
        unit += " (thousands)"
    observed = Line(
        INK, marker="D", label=f"Observed change from {legible(first, 30)}", filled=True
    )
    lines = _BARS | {"mirror": _TIE, "change": observed}
    grid = facet(points, _plot_part, lines, _height(later), col="model")
    _market_rows(grid, later)
    columns = len(grid.col_names)
    for model, axes in grid.axes_dict.items():
        known = select(parts, model=model, branch="best")["identified"].all()
        style.title(axes, columns, results.label(model) + ("" if known else UNIDENTIFIED))
        style.plain_numbers(axes.xaxis, 3 if columns > 2 else 5)
        axes.set_xlabel(wrapped(unit, style.room(columns) + 2))
    return style.Drawing(
        grid.figure,
        "The change from the first market, due to supplies and to surplus",
        [*decomposition_notes(results, parts), *identification_notes(parts)],
    )


def _plot_part(axes: Axes, points: pd.DataFrame, line: Line) -> None:
    if line in _BARS.values():
        axes.barh(points["place"], points["estimate"], 0.32, color=line.colour, label=line.label)
    else:
        plot_across(axes, points, line)


def _height(names: Sequence[str]) -> float:
    return 1.6 + min(ROW_HEIGHT * max(len(names), 1.5), MOST_HEIGHT)


def _market_rows(grid: Grid, names: Sequence[str]) -> None:
    """Name the rows from the top down, shade every other one, and add the legend."""
    for axes in grid.axes.flat:
        axes.grid(False)
        axes.axvline(0, color=GREY, linewidth=0.6, zorder=1.5)  # over bars, under markers
        style.fit_limits(axes)
        axes.tick_params(axis="y", length=0)
        for place in range(0, len(names), 2):
            axes.axhspan(place - 0.5, place + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
        style.plain_numbers(axes.xaxis)
    step = math.ceil(len(names) / MOST_LABELS)
    labels = [legible(name, 24) for name in names[::step]]
    grid.set(yticks=range(0, len(names), step), yticklabels=labels, ylim=(len(names) - 0.5, -0.5))
    style.legend(grid.figure)
