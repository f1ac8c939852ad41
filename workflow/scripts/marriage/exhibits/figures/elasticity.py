"""What drives the counterfactual: the change in marriages against the men's elasticity."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits.figures import style
from marriage.exhibits.figures.lines import GREY, INK, Line, line_of
from marriage.exhibits.results import CONCLUSION, Results
from marriage.exhibits.supply_elasticity import ITS_USE, estimates
from marriage.wording.formats import number

_SUPPLIES = "#882255"


def path(results: Results) -> style.Drawing:
    line, conclusion = results.rows("elasticity_path"), results.json(CONCLUSION)
    figure, ((axes,),) = style.canvas(1, 1, 4.1)
    _ranges(axes, conclusion)
    drawn = line["estimate"].notna().any()
    if drawn:
        axes.plot(
            line["value"], line["estimate"], color=INK, lw=0.9, label="One elasticity for all"
        )
    fits = [fit for fit in conclusion["fits"] if fit["men_elasticity"] is not None]
    others = [(fit["men_elasticity"], fit["change"]) for fit in fits if fit["maximum"] > 1]
    if others:
        elasticities, changes = zip(*others, strict=True)
        axes.plot(elasticities, changes, ".", color=GREY, markersize=3, label="Other maxima")
    for fit in fits:
        if fit["maximum"] == 1:
            _mark(axes, fit, results.label(fit["model"]) if fit["branch"] == "best" else "")
    marked = _from_supplies(axes, results)
    axes.set(xlim=(-0.02, 1.02), ylabel="Change in marriages")
    axes.set_xlabel("Elasticity of marriages in single men")
    style.plain_numbers(axes.yaxis, 6)
    style.legend(figure)
    notes = [
        results.scenario,
        "The dashed lines and the band are the conclusion's ranges, with 95% sampling error.",
        "The solid line keeps the observed marriages and gives every couple the same elasticity, "
        "so each of its points fits the data exactly."
        if drawn
        else "",
        "Each fit and its mirror are anchored on the observed marriages, and stand at their "
        "average elasticity with a 95% interval.",
    ]
    if marked:
        notes.append(
            "The bars at the foot are the elasticity from variation in supplies between the "
            f"markets, with its 95% interval as far as it lies between 0 and 1. {ITS_USE}"
        )
    if conclusion["elasticity"]:
        notes.append("The ranges rest on the elasticities that you assume, and omit hollow fits.")
    if len(fits) < len(conclusion["fits"]):
        notes.append("A model with no single elasticity is not drawn.")
    return style.Drawing(figure, "The change in marriages against the men's elasticity", notes)


def _ranges(axes: Axes, conclusion: Mapping[str, Any]) -> None:
    """The bounds are lines, so that they show where they coincide with the band."""
    low, high = conclusion["elasticity"] or (0, 1)
    across, bounds = (low - 0.005, high + 0.005), conclusion["bounds"]  # one value shows too
    if bounds["lower"] is not None:
        ends, dash = [bounds["lower"], bounds["upper"]], (0, (5, 2.5))
        axes.hlines(ends, *across, color="#005a8f", linestyle=dash, lw=0.9, label="Any model")
    if conclusion["lower"] is not None:
        ends = [conclusion["lower"], conclusion["upper"]]
        axes.fill_between(across, *ends, color="#e3eef6", lw=0, zorder=0, label="The fitted models")


def _from_supplies(axes: Axes, results: Results) -> bool:
    """Mark its estimates in a margin below all else, since they have no change in marriages."""
    rows = estimates(results, "likelihood").dropna(subset="estimate")
    if rows.empty:
        return False
    low, high = axes.get_ylim()
    step = 0.06 * (high - low)
    for place, (_, row) in enumerate(rows.iterrows()):
        height, value = low - step * (place + 0.5), row["estimate"]
        # One beyond the axis points that way from its end.
        marker = "<" if value < 0 else ">" if value > 1 else "D"
        name = f"From supplies, with {'no trends' if pd.isna(row['trait']) else 'trends'}"
        line = Line(_SUPPLIES, marker=marker, label=f"{name}: {number(value, 2)}", filled=not place)
        lower, upper = np.clip([row["lower"], row["upper"]], 0, 1)
        axes.hlines(height, lower, upper, _SUPPLIES, lw=3, alpha=0.3)
        axes.plot(np.clip(value, 0, 1), height, **line.options(joined=False))
    axes.set_ylim(low - step * (len(rows) + 0.2), high)
    return True


def _mark(axes: Axes, fit: Mapping[str, Any], label: str) -> None:
    line = replace(line_of(fit["model"], label), marker_size=5.5, filled=True)
    place, options = fit["men_elasticity"], line.options(joined=False)
    if fit["interval"]:
        axes.vlines(place, fit["lower"], fit["upper"], line.colour, lw=0.8)
    if not fit["included"]:
        options["markerfacecolor"] = "white"  # hollow, with its interval hidden behind it
    axes.plot(place, fit["change"], **options)
