"""What drives the counterfactual: the change in marriages against the men's elasticity."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits.branches import has_mirror
from marriage.exhibits.changes import PARAMETER_FREE, total, undefined_reason
from marriage.exhibits.figures import style
from marriage.exhibits.results import CONCLUSION, Results


def path(results: Results) -> style.Drawing:
    line, conclusion = results.csv("counterfactuals/elasticity_path.csv"), results.json(CONCLUSION)
    figure, ((axes,),) = style.canvas(1, 1, 4.1)
    ends = conclusion["lower"], conclusion["upper"]
    axes.axhspan(*ends, color="#e3eef6", zorder=0, label="The conclusion's range")
    if drawn := line["change"].notna().any():
        look = style.look(PARAMETER_FREE) | {"linestyle": "solid", "linewidth": 0.9}
        axes.plot(line["men_elasticity"], line["change"], label="Parameter-free", **look)
    fits = pd.DataFrame(conclusion["fits"])
    others = fits[fits["maximum"] != 1].dropna(subset="men_elasticity")
    if len(others):
        dots: Any = {"color": style.GREY, "markersize": 3, "label": "Other maxima and κ"}
        axes.plot(others["men_elasticity"], others["change"], ".", **dots)
    shown = [_mark(results, axes, model, fits) for model in results.selection["models"]]
    axes.set(xlim=(-0.02, 1.02), ylabel="Change in marriages")
    axes.set_xlabel("Elasticity of marriages in single men")
    style.plain_numbers(axes.yaxis, 6)
    style.legend(figure)
    return style.Drawing(
        figure,
        "The change in marriages against the men's elasticity",
        [
            results.scenario,
            "The line keeps the observed marriages and gives every couple the same elasticity, so "
            "each of its points fits this market exactly."
            if drawn
            else f"There is no parameter-free line: {undefined_reason(results)}.",
            "Each fit and its mirror stand at their average elasticity: filled and with a 95% "
            "interval if the data do not reject it, and hollow otherwise.",
            "" if all(shown) else "A model with no single elasticity is left out.",
        ],
    )


def _mark(results: Results, axes: Axes, model: str, fits: pd.DataFrame) -> bool:
    """Draw a model's branches, if it has an elasticity."""
    summary, row = results.summary(model), total(results, model)
    if summary["men_elasticity"] is None:
        return False
    branches = {"best": ("", summary)}
    if has_mirror(summary):
        branches["mirror"] = ("_mirror", summary["mirror"])
    standing = fits[(fits["model"] == model) & (fits["maximum"] == 1)].set_index("branch")
    for branch, (suffix, fit) in branches.items():
        look, place = style.look(model, joined=False), fit["men_elasticity"]
        if stands := branch in standing.index:
            ends = standing.loc[branch, ["lower", "upper"]].astype(float)
            axes.vlines(place, ends["lower"], ends["upper"], look["color"], lw=0.8)
        look["markerfacecolor"] = look["color"] if stands else "white"
        name = None if suffix else results.label(model)
        axes.plot(place, row[f"change{suffix}"], label=name, markersize=5.5, **look)
    return True
