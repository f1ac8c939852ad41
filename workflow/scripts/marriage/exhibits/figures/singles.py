"""Figures 5, 9, 14 and 15: singles before and after the scenario."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from matplotlib.axes import Axes

from marriage.exhibits.branches import branch_notes, has_mirror
from marriage.exhibits.changes import changes, identification_notes, identification_remark
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import legible, wrapped
from marriage.exhibits.results import Results
from marriage.exhibits.sides import MOST_PANELS, Array, Side
from marriage.models import entry
from marriage.wording.formats import listing

CONTEXT = 2  # places shown on either side of those that the scenario changes


def available(results: Results) -> style.Drawing:
    """The supplies, in the panels and over the stretch of the axis where they change."""
    name = "data/singles.csv"
    after = [results.people(name, "counterfactual", side) for side in results.sides]
    moved = [
        abs(counts - side.available) for counts, side in zip(after, results.sides, strict=True)
    ]
    changed = [
        (side, types > 0) for side, types in zip(results.sides, moved, strict=True) if types.any()
    ]
    levels = {
        side.panels.labels[code] for side, types in changed for code in side.panels.codes[types]
    }
    shown = [
        [code for code in range(len(side.panels)) if side.panels.labels[code] in levels][
            :MOST_PANELS
        ]
        or side.panels.largest(side.available)
        for side in results.sides
    ]
    figure, grid, columns = _grid(shown, [1.0], 1.8)
    scale, unit = _unit(max(side.available.max() for side in results.sides))
    for side, counts, panels, row in zip(results.sides, after, shown, grid, strict=True):
        window = _window(side, changed)
        joined = style.is_line(side.axis)
        for panel, (axes,) in zip(panels, row, strict=True):
            before, then = (
                _along(side, panel, v)[window] / scale for v in (side.available, counts)
            )
            places = side.axis.positions[window]
            axes.plot(
                places,
                before,
                "o-" if joined else "o",
                color=style.GREY,
                markersize=3,
                label="Observed",
            )
            axes.plot(
                places,
                then,
                "s--" if joined else "s",
                color=style.INK,
                markerfacecolor="none",
                label="Counterfactual",
            )
            _finish(axes, axes, side, panel, columns)
        row[0][0].set_ylabel(f"Available singles{unit}")
    style.legend(figure)
    focus = "Shown where the supplies change." if changed else "The supplies do not change."
    caption = [results.scenario, focus, *_remarks(results)]
    return style.Drawing(figure, "Available singles, observed and counterfactual", caption)


def remaining(results: Results, kind: str) -> style.Drawing:
    """Those who stay single under the featured model of one family, and the change below."""
    model = next(model for model in results.selection["featured"] if entry(model).group == kind)
    name = f"counterfactuals/singles/{model}.csv"
    shown = [side.panels.largest(side.available) for side in results.sides]
    figure, grid, columns = _grid(shown, [1.8, 1.0], 2.4)
    scale, unit = _unit(max(results.people(name, "fitted", side).max() for side in results.sides))
    label = f"Counterfactual: {results.label(model)}{identification_remark(results, model)}"
    label = wrapped(label, 56)
    mirror = f"Its mirror{identification_remark(results, model, 'mirror')}"
    for side, panels, row in zip(results.sides, shown, grid, strict=True):
        places, joined = side.axis.positions, style.is_line(side.axis)
        for panel, (levels, change) in zip(panels, row, strict=True):
            fitted, after, fitted_mirror, after_mirror = (
                _along(side, panel, results.people(name, counts, side, branch)) / scale
                for branch in ("best", "mirror")
                for counts in ("fitted", "counterfactual")
            )
            band: Any = (
                {"linewidth": 2.8}
                if joined
                else {"linestyle": "none", "marker": "o", "markersize": 7}
            )
            levels.plot(places, fitted, color=style.PALE, label="Fitted", **band)
            look = style.look(model, joined)
            levels.plot(places, after, label=label, **look)
            change.plot(places, after - fitted, **look)
            if has_mirror(results.summary(model)):
                moved = after_mirror - fitted_mirror
                change.plot(places, moved, label=mirror, **style.mirror_look(joined))
            change.update_datalim([(places[0], 0)])
            style.plain_numbers(change.yaxis, 3)
            _finish(levels, change, side, panel, columns)
        row[0][0].set_ylabel(f"Singles{unit}")
        row[0][1].set_ylabel(f"Change{unit}")
    figure.align_ylabels()
    style.legend(figure)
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


def _grid(shown: list[list[int]], ratios: list[float], height: float) -> tuple[Any, Any, int]:
    """For each sex, a stack of axes per panel. With one panel each, the sexes are side by side."""
    columns, stack = max(map(len, shown)), len(ratios)
    if columns == 1:
        figure, axes = style.canvas(stack, 2, height + 1, height_ratios=ratios)
        return figure, [[axes[:, 0]], [axes[:, 1]]], 2
    figure, axes = style.canvas(2 * stack, columns, 2 * height + 0.7, height_ratios=2 * ratios)
    blocks = [axes[:stack].T, axes[stack:].T]
    for block, panels in zip(blocks, shown, strict=True):
        for unused in block[len(panels) :].flat:
            unused.set_visible(False)
    return (
        figure,
        [block[: len(panels)] for block, panels in zip(blocks, shown, strict=True)],
        columns,
    )


def _finish(top: Axes, bottom: Axes, side: Side, panel: int, columns: int) -> None:
    style.title(top, columns, side.describe(panel))
    top.set_ylim(0, 1.08 * top.dataLim.ymax or 1)
    style.plain_numbers(top.yaxis)
    style.trait_axis(bottom, side.axis, 36 // columns)
    bottom.set_xlabel(legible(side.axis.name[:1].upper() + side.axis.name[1:], style.room(columns)))
    if top is not bottom:
        top.set(xlim=bottom.get_xlim(), xticks=[])


def _along(side: Side, panel: int, counts: Array) -> Array:
    return side.axis.sum_within(counts, side.panels.codes == panel)


def _window(side: Side, changed: list[tuple[Side, Any]]) -> slice:
    alike = [(other, types) for other, types in changed if other.axis.name == side.axis.name]
    if not alike or not style.is_line(side.axis):
        return slice(None)
    values = np.concatenate(
        [other.axis.positions[other.axis.codes[types]] for other, types in alike]
    )
    first, last = np.searchsorted(side.axis.positions, [values.min(), values.max()])
    return slice(max(first - CONTEXT, 0), last + CONTEXT + 1)


def _unit(largest: float) -> tuple[float, str]:
    return (1000, "\n(thousands)") if largest >= 50_000 else (1, "")


def _remarks(results: Results) -> Iterator[str]:
    if hidden := dict.fromkeys(name for side in results.sides for name in side.hidden):
        yield f"Summed over {listing(hidden)}."
    if any(len(side.panels) > MOST_PANELS for side in results.sides):
        yield f"At most {MOST_PANELS} groups are shown."
