"""What drives the counterfactual: the change in marriages against the men's elasticity."""

from collections.abc import Mapping
from typing import Any

from matplotlib.axes import Axes

from marriage.exhibits.figures import style
from marriage.exhibits.results import CONCLUSION, Results
from marriage.results.frame import PARAMETER_FREE


def path(results: Results) -> style.Drawing:
    line, conclusion = results.rows("elasticity_path"), results.json(CONCLUSION)
    figure, ((axes,),) = style.canvas(1, 1, 4.1)
    _ranges(axes, conclusion)
    if drawn := line["estimate"].notna().any():
        look = style.look(PARAMETER_FREE) | {"linestyle": "solid", "linewidth": 0.9}
        axes.plot(line["value"], line["estimate"], label="One elasticity for all", **look)
    fits = [fit for fit in conclusion["fits"] if fit["men_elasticity"] is not None]
    if others := [(fit["men_elasticity"], fit["change"]) for fit in fits if fit["maximum"] > 1]:
        dots: Any = {"color": style.GREY, "markersize": 3, "label": "Other maxima"}
        axes.plot(*zip(*others, strict=True), ".", **dots)
    for fit in fits:
        if fit["maximum"] == 1:
            _mark(axes, fit, results.label(fit["model"]) if fit["branch"] == "best" else None)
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
        look: Any = {"color": "#005a8f", "linestyle": (0, (5, 2.5)), "linewidth": 0.9}
        axes.hlines([bounds["lower"], bounds["upper"]], *across, label="Any model", **look)
    if conclusion["lower"] is not None:
        look = {"color": "#e3eef6", "linewidth": 0, "zorder": 0, "label": "The fitted models"}
        axes.fill_between(across, conclusion["lower"], conclusion["upper"], **look)


def _mark(axes: Axes, fit: Mapping[str, Any], name: str | None) -> None:
    look, place = style.look(fit["model"], joined=False), fit["men_elasticity"]
    if fit["interval"]:
        axes.vlines(place, fit["lower"], fit["upper"], look["color"], lw=0.8)
    look["markerfacecolor"] = look["color"] if fit["included"] else "white"
    axes.plot(place, fit["change"], label=name, markersize=5.5, **look)
