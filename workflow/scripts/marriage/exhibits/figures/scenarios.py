"""The scenarios side by side: the change in all marriages, and in each sex's rates."""

from dataclasses import replace
from itertools import cycle

import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits import scenarios
from marriage.exhibits.changes import UNIDENTIFIED, identification_notes
from marriage.exhibits.figures import style
from marriage.exhibits.figures.facets import facet, plot_along
from marriage.exhibits.figures.lettering import legible
from marriage.exhibits.figures.lines import GREY, INK, SCENARIO_LINES, Line
from marriage.exhibits.results import Results
from marriage.results.frame import ANY_MODEL, FITTED_MODELS, select

_COLUMNS = 3
# The width, in points, and the opacity of the bar of each range.
_BARS = {ANY_MODEL: (14, 0.25), FITTED_MODELS: (6, 0.8)}


def changes(results: Results) -> style.Drawing:
    best, names = results.selection["best"], list(results.scenarios)
    layers = scenarios.layers(results)
    parts = [layers.assign(panel="marriages", place=layers["scenario"].map(names.index))]
    rates = select(scenarios.rates(results), model=best, branch="best", outcome="change")
    for side in results.sides:
        if len(side.axis) > 1:
            rows = select(rates, sex=side.sex, group="level", trait=side.axis.name)
            rows["place"] = side.axis.positions[rows["level"].map(side.axis.labels.index)]
        else:
            rows = select(rates, sex=side.sex, group="total").assign(place=side.axis.positions[0])
        parts.append(rows.assign(panel=side.sex, joined=style.is_line(side.axis)))
    points = pd.concat(parts, ignore_index=True)
    lines = {}
    for name, line in zip(names, cycle(SCENARIO_LINES)):
        known = select(points, scenario=name)["identified"].all()
        lines[name] = replace(line, label=legible(name, 40) + ("" if known else UNIDENTIFIED))

    points["series"] = points["scenario"]
    grid = facet(points, _plot, lines, 3.4, col="panel", sharex=False, sharey=False)
    total, *by_sex = grid.axes[0]
    total.set(xticks=[], xlim=(-0.6, len(names) - 0.4), xlabel="", ylabel="Change in marriages")
    style.title(total, _COLUMNS, "All marriages")
    style.plain_numbers(total.yaxis)
    for side, axes in zip(results.sides, by_sex, strict=True):
        style.title(axes, _COLUMNS, side.people.capitalize())
        style.trait_axis(axes, side.axis, _COLUMNS)
        axes.set_xlabel(style.trait_label(side.axis.name, _COLUMNS))
    by_sex[0].set_ylabel("Change in marriages per 1,000 available")
    by_sex[1].sharey(by_sex[0])
    by_sex[0].autoscale(axis="y")
    for axes in grid.axes[0]:
        axes.axhline(0, color=GREY, linewidth=0.6)
    style.legend(grid.figure)
    caption = [
        "On the left, the pale bar is the range under any model, the dark bar that under the "
        "fitted models, and the dot the selected model's estimate. A cross is its mirror's.",
        "On the right are that model's changes in rates, with 95% intervals.",
        *scenarios.notes(results),
        *identification_notes(points),
    ]
    return style.Drawing(grid.figure, "The scenarios side by side", caption)


def _plot(axes: Axes, points: pd.DataFrame, line: Line) -> None:
    if points["panel"].iloc[0] != "marriages":
        plot_along(axes, points, line)
        return
    for row in points.itertuples():
        if row.model in _BARS:
            width, opacity = _BARS[row.model]
            axes.vlines(row.place, row.lower, row.upper, line.colour, lw=width, alpha=opacity)
        else:
            marker = "o" if row.branch == "best" else "x"
            axes.plot(row.place, row.estimate, marker, color=INK, markerfacecolor="white")
