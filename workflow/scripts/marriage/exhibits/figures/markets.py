"""Figures with a row for each market: the errors of forecasts, and the decomposition."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from marriage.exhibits.branches import branches_tie
from marriage.exhibits.changes import UNIDENTIFIED, identification_notes
from marriage.exhibits.decomposition import decomposition_notes, total_parts
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import legible, wrapped
from marriage.exhibits.forecasts import forecaster, forecasts, method_notes, verdicts
from marriage.exhibits.results import Results
from marriage.results.frame import SAME_RATES, TIE, select

ROW_HEIGHT, MOST_HEIGHT = 0.5, 6.5  # inches
MOST_LABELS = 50
_BASELINE_LOOK = {"color": style.INK, "linestyle": "none", "marker": "|", "markersize": 9}


def forecast_errors(results: Results) -> style.Drawing:
    rows, models = forecasts(results), [*results.selection["featured"], SAME_RATES]
    figure, panels = _by_market(results.markets, 2, share_scale=False)
    units = {
        "total_error": "Error in the total (% of observed marriages)",
        "pattern_error": "Error in the pattern (% in the wrong cell)",
    }
    for axes, (error, unit) in zip(panels, units.items(), strict=True):
        for model, offset in zip(models, np.linspace(-0.27, 0.27, len(models)), strict=True):
            part = select(rows, model=model, measure=error, branch="best")
            places = np.arange(len(part)) + offset
            look = _BASELINE_LOOK if model == SAME_RATES else style.look(model, joined=False)
            axes.plot(100 * part["estimate"], places, label=forecaster(rows, model), **look)
            tied = select(rows, model=model, measure=error, branch="mirror", mirror=TIE)
            if len(tied):
                heights = tied["market"].map(results.markets.index) + offset
                look = style.mirror_look(joined=False) | {"color": look["color"]}
                axes.plot(
                    100 * tied["estimate"], heights, label="A mirror that fits as well", **look
                )
        axes.set_xlabel(unit)
    style.legend(figure)
    caption = [*method_notes(results, rows), *verdicts(rows)]
    return style.Drawing(figure, "Errors in forecasts of each market from the others", caption)


def decomposition(results: Results) -> style.Drawing:
    parts, models = total_parts(results), results.selection["featured"]
    later = results.markets[1:]
    figure, panels = _by_market(later, len(models), share_scale=True)
    large = (
        select(parts, branch="best", measure=["supplies", "surplus"])["estimate"].abs().max()
        >= 50_000
    )
    scale, unit = (1000, " (thousands)") if large else (1, "")
    places, observed = (
        np.arange(len(later)),
        f"Observed change from {legible(results.markets[0], 30)}",
    )
    for axes, model in zip(panels, models, strict=True):
        part = select(parts, model=model, branch="best")
        for name, offset, colour in (("supplies", -0.17, "#0072B2"), ("surplus", 0.17, "#F0B840")):
            values = select(part, measure=name)["estimate"] / scale
            axes.barh(places + offset, values, 0.32, color=colour, label=f"Due to {name}")
            if branches_tie(results.summary(model)):
                look = style.mirror_look(joined=False)
                mirror = (
                    select(parts, model=model, branch="mirror", measure=name)["estimate"] / scale
                )
                axes.plot(mirror, places + offset, label="A mirror that fits as well", **look)
        change = select(part, measure="change")["estimate"]
        axes.plot(change / scale, places, "D", color=style.INK, label=observed)
        doubt = "" if part["identified"].all() else UNIDENTIFIED
        style.title(axes, len(models), results.label(model) + doubt)
        style.plain_numbers(axes.xaxis, 3 if len(models) > 2 else 5)
        axes.set_xlabel(wrapped(f"Change in marriages{unit}", style.room(len(models)) + 2))
    style.legend(figure)
    return style.Drawing(
        figure,
        "The change from the first market, due to supplies and to surplus",
        [*decomposition_notes(results, parts), *identification_notes(parts)],
    )


def _by_market(names: Sequence[str], columns: int, share_scale: bool) -> tuple[Figure, Any]:
    height = 1.6 + min(ROW_HEIGHT * max(len(names), 1.5), MOST_HEIGHT)
    figure, (panels,) = style.canvas(1, columns, height, sharey=True, sharex=share_scale)
    for axes in panels:
        axes.grid(False)
        axes.axvline(0, color=style.GREY, linewidth=0.6)
        axes.tick_params(axis="y", length=0)
        for place in range(0, len(names), 2):
            axes.axhspan(place - 0.5, place + 0.5, color="#f4f4f4", linewidth=0, zorder=0)
        style.plain_numbers(axes.xaxis)
    step = math.ceil(len(names) / MOST_LABELS)
    panels[0].set_yticks(range(0, len(names), step), [legible(n, 24) for n in names[::step]])
    panels[0].set_ylim(len(names) - 0.5, -0.5)
    return figure, panels
