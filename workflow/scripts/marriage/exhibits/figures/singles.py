"""Figures 5, 9, 14 and 15: singles before and after the scenario.

Each sex has its own panels and its own axis, so these grids are not one of seaborn's facets.
"""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from marriage.arrays import Floats
from marriage.exhibits.branches import branch_notes, branches
from marriage.exhibits.changes import changes, identification_notes, identification_remark
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import wrapped
from marriage.exhibits.figures.lines import GREY, INK, PALE, Line, line_of, mirror_line
from marriage.exhibits.results import Results
from marriage.exhibits.sides import Side, hidden_traits
from marriage.models import entry
from marriage.study.partition import MOST_PANELS
from marriage.wording.formats import listing

CONTEXT = 2  # places shown on either side of those that the scenario changes

_OBSERVED = Line(GREY, label="Observed", marker_size=3, filled=True, always_marked=True)
_COUNTERFACTUAL = Line(INK, "dashed", "s", "Counterfactual", always_marked=True)
_FITTED = Line(PALE, label="Fitted", width=2.8, marker_size=7, filled=True)


@dataclass(frozen=True)
class Panel:
    """One of a side's `panels`, with its axes from top to bottom, in a figure of `columns`."""

    side: Side
    code: int
    strips: Sequence[Axes]
    columns: int

    def plot(self, counts: Floats, line: Line, strip: int = 0, window: slice = slice(None)) -> None:
        """Sum counts by type along the side's axis, and draw the `window` of its places."""
        axis, sums = self.side.axis, self.side.along_axis(self.code, counts)
        options = line.options(style.is_line(axis))
        self.strips[strip].plot(axis.positions[window], sums[window], **options)


def available(results: Results) -> style.Drawing:
    """The supplies, in the panels and over the stretch of the axis where they change."""
    after = {}
    changed_levels: set[str] = set()
    changed_places: dict[str, list[float]] = {}  # by trait: the sexes' axes can differ
    for side in results.sides:
        after[side.sex] = results.people("data/singles.csv", "counterfactual", side)
        changed = after[side.sex] != side.available
        changed_levels.update(side.panels.labels[code] for code in side.panels.codes[changed])
        places = side.axis.positions[side.axis.codes[changed]]
        changed_places.setdefault(side.axis.name, []).extend(places)
    shown = []
    for side in results.sides:
        codes = [code for code, name in enumerate(side.panels.labels) if name in changed_levels]
        shown.append(codes[:MOST_PANELS] or side.panels.largest(side.available))
    scale, unit = _unit(max(side.available.max() for side in results.sides))
    figure, panels = _grid(results.sides, shown, {f"Available singles{unit}": 1.0}, 1.8)
    for panel in panels:
        window = _window(panel.side, changed_places[panel.side.axis.name])
        panel.plot(panel.side.available / scale, _OBSERVED, window=window)
        panel.plot(after[panel.side.sex] / scale, _COUNTERFACTUAL, window=window)
    _finish(figure, panels)
    focus = "Shown where the supplies change." if changed_levels else "The supplies do not change."
    caption = [results.scenario, focus, *_remarks(results)]
    return style.Drawing(figure, "Available singles, observed and counterfactual", caption)


def remaining(results: Results, kind: str) -> style.Drawing:
    """Those who stay single under the featured model of one family, and the change below."""
    model = next(model for model in results.selection["featured"] if entry(model).group == kind)
    name = f"counterfactuals/singles/{model}.csv"
    label = f"Counterfactual: {results.label(model)}{identification_remark(results, model)}"
    lines = {
        "best": line_of(model, wrapped(label, 56)),
        "mirror": mirror_line(f"Its mirror{identification_remark(results, model, 'mirror')}"),
    }
    shown = []
    for side in results.sides:
        before, after = (results.people(name, c, side) for c in ("fitted", "counterfactual"))
        shown.append(side.panels.largest(np.abs(after - before)))
    scale, unit = _unit(max(results.people(name, "fitted", side).max() for side in results.sides))
    figure, panels = _grid(results.sides, shown, {f"Singles{unit}": 1.8, f"Change{unit}": 1.0}, 2.4)
    for panel in panels:
        for branch in branches(results, model):
            fitted = results.people(name, "fitted", panel.side, branch) / scale
            after = results.people(name, "counterfactual", panel.side, branch) / scale
            if branch == "best":
                panel.plot(fitted, _FITTED)
                panel.plot(after, lines[branch])
            panel.plot(after - fitted, lines[branch], strip=1)
    _finish(figure, panels)
    return style.Drawing(
        figure,
        f"Men and women who stay single, fitted and counterfactual: {results.label(model)}",
        [
            results.scenario,
            "The strip under each panel is the counterfactual minus the fit, on its own scale.",
            *_remarks(results),
            *identification_notes(changes(results, model)),
            *branch_notes(results, [model]),
        ],
    )


def _grid(
    sides: Sequence[Side], shown: list[list[int]], strips: Mapping[str, float], height: float
) -> tuple[Figure, list[Panel]]:
    """A row of the panels `shown` for each sex. With one panel each, the sexes are side by side.

    `strips` gives the label and the relative height of each of a panel's axes.
    """
    columns, ratios = max(map(len, shown)), list(strips.values())
    if columns == 1:
        figure, grid = style.canvas(len(strips), 2, height + 1, height_ratios=ratios)
        blocks = np.hsplit(grid, 2)
    else:
        figure, grid = style.canvas(
            2 * len(strips), columns, 2 * height + 0.7, height_ratios=2 * ratios
        )
        blocks = np.vsplit(grid, 2)
    panels = []
    for side, codes, block in zip(sides, shown, blocks, strict=True):
        for column, code in enumerate(codes):
            panels.append(Panel(side, code, list(block[:, column]), grid.shape[1]))
        for first, label in zip(block[:, 0], strips, strict=True):
            first.set_ylabel(label)
        for unused in block[:, len(codes) :].flat:
            unused.set_visible(False)
    return figure, panels


def _finish(figure: Figure, panels: Sequence[Panel]) -> None:
    """Titles, limits and ticks, which must wait for the lines."""
    for panel in panels:
        top, bottom, axis = panel.strips[0], panel.strips[-1], panel.side.axis
        style.title(top, panel.columns, panel.side.describe(panel.code))
        top.set_ylim(0, 1.08 * top.dataLim.ymax or 1)
        style.plain_numbers(top.yaxis)
        style.trait_axis(bottom, axis, panel.columns)
        bottom.set_xlabel(style.trait_label(axis.name, panel.columns))
        if bottom is not top:
            style.include_zero(bottom)
            top.set(xlim=bottom.get_xlim(), xticks=[])
            style.plain_numbers(bottom.yaxis, 3)
    figure.align_ylabels()
    style.legend(figure)


def _window(side: Side, changed_places: Sequence[float]) -> slice:
    if not changed_places or not style.is_line(side.axis):
        return slice(None)
    first, last = np.searchsorted(side.axis.positions, [min(changed_places), max(changed_places)])
    return slice(max(first - CONTEXT, 0), last + CONTEXT + 1)


def _unit(largest: float) -> tuple[float, str]:
    return (1000, "\n(thousands)") if largest >= style.MANY else (1, "")


def _remarks(results: Results) -> Iterator[str]:
    if hidden := hidden_traits(results.sides):
        yield f"Summed over {listing(hidden)}."
    if any(len(side.panels) > MOST_PANELS for side in results.sides):
        yield f"At most {MOST_PANELS} groups are shown."
