"""The scenarios side by side: the change in all marriages, and in each sex's rates."""

from dataclasses import replace
from itertools import cycle

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits import scenarios
from marriage.exhibits.changes import UNIDENTIFIED, identification_notes
from marriage.exhibits.figures import style
from marriage.exhibits.figures.facets import facet, plot_along
from marriage.exhibits.figures.lettering import legible
from marriage.exhibits.figures.lines import GREY, INK, SCENARIO_LINES, Line
from marriage.exhibits.results import Results
from marriage.exhibits.sides import Side
from marriage.results.frame import ANY_MODEL, FITTED_MODELS, select, tied_branches
from marriage.study.partition import Grouping

_COLUMNS, _MOST_TRAITS = 3, 3
# The width, in points, and the opacity of the bar of each range.
_BARS = {ANY_MODEL: (14, 0.25), FITTED_MODELS: (6, 0.8)}


def changes(results: Results) -> style.Drawing:
    names, layers = list(results.scenarios), scenarios.layers(results)
    parts = [layers.assign(column="marriages", row=0, place=layers["scenario"].map(names.index))]
    rates = select(scenarios.rates(results), model=results.selection["best"], outcome="change")
    traits = {side.sex: _traits(side) for side in results.sides}
    for sex, shown in traits.items():
        for row, trait in enumerate(shown):
            part = _along(select(tied_branches(rates), sex=sex), trait)
            parts.append(part.assign(column=sex, row=row, joined=style.is_line(trait)))
    points = pd.concat(parts, ignore_index=True)
    points["series"] = points["scenario"]
    lines = {}
    for name, line in zip(names, cycle(SCENARIO_LINES)):
        known = select(points, scenario=name)["identified"].all()
        lines[name] = replace(line, label=legible(name, 40) + ("" if known else UNIDENTIFIED))

    height = 1.4 + 1.7 * max(map(len, traits.values()))
    grid = facet(points, _plot, lines, height, row="row", col="column", sharex=False, sharey=False)
    _finish_total(grid.axes[:, 0], len(names))
    for side, panels in zip(results.sides, grid.axes.T[1:], strict=True):
        style.title(panels[0], _COLUMNS, f"{side.people.capitalize()}'s rates")
        for axes, trait in zip(panels, traits[side.sex], strict=False):
            axes.axhline(0, color=GREY, linewidth=0.6)
            style.trait_axis(axes, trait, _COLUMNS)
            axes.set_xlabel(style.trait_label(trait.name, _COLUMNS))
        for axes in panels[len(traits[side.sex]) :]:
            axes.set_visible(False)
    for men, women in grid.axes[:, 1:]:
        men.set_ylabel("Change per 1,000")
        women.sharey(men)
        men.autoscale(axis="y")
    style.legend(grid.figure)
    caption = [
        "On the left, the pale bar is the range under any model, the dark bar that under the "
        "fitted models, and the dot the selected model's estimate. A cross is its mirror's.",
        "On the right are that model's changes in rates, with 95% intervals.",
        *scenarios.notes(results),
        *identification_notes(points),
    ]
    return style.Drawing(grid.figure, "The scenarios side by side", caption)


def _traits(side: Side) -> list[Grouping]:
    return side.varied_traits[:_MOST_TRAITS] or [side.whole]


def _along(rates: pd.DataFrame, trait: Grouping) -> pd.DataFrame:
    """One sex's rows on each level of a trait. A sex of one type has only its total."""
    if len(trait) == 1:
        return select(rates, group="total").assign(place=0.0)
    rows = select(rates, group="level", trait=trait.name)
    return rows.assign(place=trait.positions[rows["level"].map(trait.labels.index)])


def _finish_total(column: np.ndarray, count: int) -> None:
    """The first panel of the column takes the place of all."""
    axes, *unused = column
    for other in unused:
        other.remove()
    axes.set_subplotspec(axes.get_gridspec()[:, 0])
    axes.axhline(0, color=GREY, linewidth=0.6)
    axes.set(xticks=[], xlim=(-0.6, count - 0.4), xlabel="", ylabel="Change in marriages")
    style.title(axes, _COLUMNS, "All marriages")
    style.plain_numbers(axes.yaxis)


def _plot(axes: Axes, points: pd.DataFrame, line: Line) -> None:
    if points["column"].iloc[0] != "marriages":
        for _, branch in points.groupby("branch"):
            plot_along(axes, branch, line)
        return
    for row in points.itertuples():
        if row.model in _BARS:
            width, opacity = _BARS[row.model]
            axes.vlines(row.place, row.lower, row.upper, line.colour, lw=width, alpha=opacity)
        else:
            marker = "o" if row.branch == "best" else "x"
            axes.plot(row.place, row.estimate, marker, color=INK, markerfacecolor="white")
