"""Faceted figures: seaborn splits a long frame into panels, and each panel into series.

A frame of points has a row for each, with its `series`, its `place` on one axis and its `estimate`
on the other. `lower` and `upper` are an optional interval, and any other column can be a facet.

FacetGrid maps our own plotting functions, since seaborn's `lineplot` would join a line across a
missing value. `seaborn.objects` would not, but as of 0.13.2 it calls pandas in a deprecated way.
"""

from collections.abc import Callable, Mapping
from typing import Any, Self

import matplotlib.pyplot as plt
import pandas as pd
import seaborn as sns
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg

from marriage.arrays import Floats
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lines import Line
from marriage.study.partition import Grouping


class Grid(sns.FacetGrid):
    """The panels of a figure."""

    def tight_layout(self) -> Self:
        """Do nothing: `style.save` lays the figure out, once it has its titles and its legend."""
        return self


def facet(
    points: pd.DataFrame,
    plot: Callable[[Axes, pd.DataFrame, Line], None],
    lines: Mapping[str, Line],
    height: float,
    **layout: Any,
) -> Grid:
    """Call `plot` for each series in each panel, in the order of `lines`.

    `height` is the figure's, in inches. `layout` has FacetGrid's keywords, such as `row` and `col`.
    """

    def plot_series(data: pd.DataFrame, label: str, color: object) -> None:
        plot(plt.gca(), data, lines[label])

    plt.switch_backend("agg")  # or pyplot would look for a screen
    grid = Grid(points, hue="series", hue_order=list(lines), despine=False, **layout)
    try:
        grid.map_dataframe(plot_series)
    finally:
        plt.close(grid.figure)  # pyplot forgets the figure, which can still be drawn on and saved
    FigureCanvasAgg(grid.figure)
    grid.figure.set_size_inches(style.WIDTH, height)
    grid.figure.set_layout_engine("constrained")
    return grid.set_titles("", "", "")


def by_level(trait: Grouping, series: Mapping[str, Floats], **facets: str | int) -> pd.DataFrame:
    """The points of series that have a value at each level of a trait."""
    wide = pd.DataFrame(series).assign(place=trait.positions)
    points = wide.melt("place", var_name="series", value_name="estimate")
    return points.assign(joined=style.is_line(trait), **facets)


def plot_along(axes: Axes, points: pd.DataFrame, line: Line) -> None:
    """With places from left to right. The column `joined` says whether a line may join them."""
    places, joined = points["place"], points["joined"].all()
    axes.plot(places, points["estimate"], **line.options(joined))
    if "lower" in points:
        lower, upper = points["lower"], points["upper"]
        if joined:
            axes.fill_between(places, lower, upper, color=line.colour, alpha=0.2, linewidth=0)
        else:
            axes.vlines(places, lower, upper, line.colour, linewidth=0.8)


def plot_across(axes: Axes, points: pd.DataFrame, line: Line) -> None:
    """With places as rows, and a marker on its interval in each."""
    axes.hlines(points["place"], points["lower"], points["upper"], line.colour, linewidth=0.8)
    axes.plot(points["estimate"], points["place"], **line.options(joined=False))
