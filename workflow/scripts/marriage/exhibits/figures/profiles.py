"""Figures 3, 4, 6 to 8 and 10 to 13: one kind of husband, against each kind of wife."""

from collections.abc import Iterator, Mapping
from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.figure import Figure
from numpy.typing import NDArray

from marriage.arrays import Floats
from marriage.exhibits.figures import style
from marriage.exhibits.figures.facets import by_level, facet, plot_along
from marriage.exhibits.figures.lettering import legible
from marriage.exhibits.figures.lines import INK, Line, line_of
from marriage.exhibits.results import Results
from marriage.exhibits.sides import hidden_traits
from marriage.study.partition import MOST_PANELS
from marriage.wording.formats import listing

PAPER_AGE = 30
TAIL = 0.002  # of a panel's marriages, left off each end of a long axis
LONG_AXIS = 30
AGES_SIDE_BY_SIDE = (20, 30, 40)

# The types of men in each kind of husband that is shown, by its title.
Husbands = dict[str, NDArray[np.bool_]]


def joint_utility(results: Results, level: str | None = None) -> style.Drawing:
    return _utility(results, level, "symmetric", results.selection["featured"])


def asymmetric_utility(results: Results, level: str | None = None) -> style.Drawing:
    return _utility(results, level, "asymmetric", results.selection["asymmetric"])


def marriages(results: Results, level: str | None = None) -> style.Drawing:
    title, husbands = "Fitted and observed marriages", _husbands(results, level)
    if not husbands:
        return style.blank(title, f"This market has no {level} men.")
    joined = style.is_line(results.women.axis)
    dots = Line(INK, "none", "o", "Observed", filled=True, always_marked=True)
    counts = {"observed": results.observed}
    lines = {"observed": replace(dots, marker_size=2.2 if joined else 3)}
    for model in results.selection["featured"]:
        counts[model] = results.fitted(model)
        lines[model] = replace(line_of(model, results.label(model)), marker_size=6)
    points, tails = _sums(results, husbands, counts), ""
    if joined and len(results.women.axis) > LONG_AXIS:
        panels = points.groupby(["husbands", "wives"], sort=False)
        points = pd.concat(_without_tails(panel) for _, panel in panels)
        tails = f", and leaves off up to {TAIL:.1%} of its marriages at each end"
    figure = _panels(results, points, lines, "Marriages", share_scale=False)
    for axes in figure.axes:
        style.include_zero(axes)
    caption = [f"Each panel has its own scale{tails}.", *_remarks(results, "Summed over {}.")]
    return style.Drawing(figure, _titled(title, husbands), caption)


def _without_tails(panel: pd.DataFrame) -> pd.DataFrame:
    """The stretch that holds all but the tails of each series, and one more place at each end."""
    counts = panel.pivot(index="place", columns="series", values="estimate").fillna(0)
    sums, totals = counts.cumsum(), counts.sum()
    if not totals.any():
        return panel
    inside = (sums > TAIL * totals) & (sums - counts < (1 - TAIL) * totals)
    first, last = np.flatnonzero(inside.any(axis=1))[[0, -1]]
    return panel[panel["place"].isin(counts.index[max(first - 1, 0) : last + 2])]


def _utility(
    results: Results, level: str | None, specification: str, models: list[str]
) -> style.Drawing:
    title, unit, caption = "Estimated joint utility", "Joint utility U + V", []
    if specification == "asymmetric":
        title += ", asymmetric specification"
        unit += "\n(asymmetric)"
        caption.append("A gap between spouses has one effect for each of its signs.")
    husbands = _husbands(results, level)
    if not husbands:
        return style.blank(title, f"This market has no {level} men.")
    lines, weights, weighted = {}, {}, {}
    for model in models:
        lines[model] = line_of(model, results.label(model, specification))
        utility = results.joint_utility(model, specification)
        weights[model] = np.where(np.isfinite(utility), results.fitted(model, specification), 0)
        weighted[model] = weights[model] * np.where(weights[model] > 0, utility, 0)
    points = _sums(results, husbands, weighted)
    # Where no marriage is fitted this is 0 / 0, which leaves a gap in the line.
    points["estimate"] /= _sums(results, husbands, weights)["estimate"]
    figure = _panels(results, points, lines, unit, share_scale=True)
    caption += [
        "U + V is the log of the fitted marriages over the husband's type's singles, plus the same "
        "for the wife's. A pair that is estimated never to marry has no value.",
        *_remarks(results, "Averaged over {}, weighted by fitted marriages."),
    ]
    # Where nobody married, a fit can plunge by hundreds and flatten all that matters.
    married = _sums(results, husbands, dict.fromkeys(models, results.observed))["estimate"] > 0
    utilities = points["estimate"]
    low, high = utilities[married].min(), utilities.max()
    floor = low - (high - low) / 2
    if style.is_line(results.women.axis) and utilities.min() < floor < low:
        figure.axes[0].set_ylim(floor, high + (high - low) / 15)
        caption.append("Lines run off the axis only at pairs with no observed marriage.")
    return style.Drawing(figure, _titled(title, husbands), caption)


def _sums(results: Results, husbands: Husbands, series: Mapping[str, Floats]) -> pd.DataFrame:
    """Each series' matrix, summed by kind of husband, panel of wives and place on their axis."""
    women, parts = results.women, []
    for title, men in husbands.items():
        for panel in women.panels.largest(results.observed.sum(axis=0)):
            sums = {
                name: women.along_axis(panel, matrix[men].sum(axis=0))
                for name, matrix in series.items()
            }
            wives = f"Wives: {women.panels.labels[panel]}"
            parts.append(by_level(women.axis, sums, husbands=title, wives=wives))
    return pd.concat(parts, ignore_index=True)


def _panels(
    results: Results, points: pd.DataFrame, lines: Mapping[str, Line], unit: str, share_scale: bool
) -> Figure:
    """Husbands by row and wives by column. With one panel of wives, husbands are side by side."""
    axis = results.women.axis
    if len(results.women.panels) > 1:
        rows, layout = points["husbands"].nunique(), {"row": "husbands", "col": "wives"}
    else:
        rows, layout = 1, {"col": "husbands"}
    shared = {"sharex": share_scale or len(axis) <= LONG_AXIS, "sharey": share_scale}
    grid = facet(points, plot_along, lines, 0.9 + 1.75 * rows, **layout, **shared)
    columns = len(grid.col_names)
    for panels, name in zip(grid.axes.T, grid.col_names, strict=True):
        for axes in panels:
            if grid.row_names:
                axes.set_title(legible(name, style.room(columns)))
            else:
                style.title(axes, columns, name)
            style.trait_axis(axes, axis, columns)
    for row, name in enumerate(grid.row_names):
        style.row_title(grid.axes[row, 0], name)
    grid.set_axis_labels(style.trait_label(f"wife's {axis.name}", columns), unit)
    style.legend(grid.figure)
    return grid.figure


def _titled(title: str, husbands: Husbands) -> str:
    """The title names the husbands if every panel has the same."""
    return f"{title}. {next(iter(husbands))}" if len(husbands) == 1 else title


def _husbands(results: Results, level: str | None) -> Husbands:
    """There are none if the config's ages or groups leave out this level of the paper's."""
    men, husbands = results.men, {}
    if level:
        panels = [panel for panel, label in enumerate(men.panels.labels) if label == level]
    else:
        panels = men.panels.largest(results.observed.sum(axis=1))
    for panel in panels:
        within = men.panels.codes == panel
        kind = "" if len(men.panels) == 1 else f"{men.panels.labels[panel]}, "
        for place in _places(results, within):
            title = f"Husbands: {kind}{men.axis.name} {men.axis.labels[place]}"
            husbands[title] = within & (men.axis.codes == place)
    return husbands


def _places(results: Results, within: NDArray[np.bool_]) -> list[int]:
    """Places on the men's axis: the paper's age if there is one, or else those who marry most."""
    axis = results.men.axis
    side_by_side = all(len(side.panels) == 1 for side in results.sides)
    ages = AGES_SIDE_BY_SIDE if side_by_side else (PAPER_AGE,)
    present = np.unique(axis.codes[within]).tolist()
    if axis.name == "age" and axis.values is not None:
        places = [place for place in present if axis.values[place] in ages]
        if len(places) == len(ages):
            return places
    married = axis.sum(results.observed.sum(axis=1) * within)
    most_married_first = sorted(present, key=lambda place: -married[place])
    return sorted(most_married_first[: len(ages)])


def _remarks(results: Results, over: str) -> Iterator[str]:
    if hidden := hidden_traits(results.sides):
        yield over.format(listing(hidden))
    if any(len(side.panels) > MOST_PANELS for side in results.sides):
        yield f"The {MOST_PANELS} groups with the most marriages are shown."
