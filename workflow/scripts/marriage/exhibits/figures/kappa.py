"""The profile likelihood of κ, and the counterfactual along it, on both branches."""

import math
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from marriage.exhibits.branches import CRITICAL_RATIO
from marriage.exhibits.changes import (
    UNIDENTIFIED,
    changes,
    headline_groups,
    identification_notes,
    of_groups,
    undefined_reason,
)
from marriage.exhibits.figures import style
from marriage.exhibits.results import INTERVAL, PROFILE, Results
from marriage.results.frame import PARAMETER_FREE
from marriage.wording.formats import brief, sentence

_RANKED = ("Higher maximum", "Its mirror")
_ALIKE = ("One maximum", "Its mirror, which fits as well")


def profile(results: Results) -> style.Drawing:
    points = results.csv(PROFILE).query("kappa > 0")
    interval = results.json(INTERVAL)
    figure, ((axes,),) = style.canvas(1, 1, 3.5)
    _branches(results, axes, points, "likelihood_ratio")
    if len(failed := points[~points["converged"]]):
        ring: Any = {"color": style.INK, "markerfacecolor": "none", "markersize": 9}
        axes.plot(failed["kappa"], failed["likelihood_ratio"], "s", label="Not converged", **ring)
    critical = interval["critical_value"]
    axes.axhline(
        critical, color=style.GREY, linestyle=":", label=f"Critical value, {brief(critical)}"
    )
    top = max(points["likelihood_ratio"].max(), 2 * critical)
    if stretched := top > 40:
        axes.set_yscale("symlog", linthresh=10, linscale=1.5)
        axes.set_yticks([0, 5, *10.0 ** np.arange(1, math.floor(math.log10(top)) + 1)])
        axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(min(-0.4, points["likelihood_ratio"].min()), top * (1.5 if stretched else 1.05))
    style.plain_numbers(axes.yaxis, None if stretched else 6)
    axes.set_ylabel(
        "Likelihood ratio against the estimate" + ("\n(log scale above 10)" if stretched else "")
    )
    _kappa_axis(axes, points["kappa"], interval, 9)
    axes.set_title(_headline(interval))
    style.legend(figure)
    return style.Drawing(
        figure,
        "Profile likelihood of κ on both branches",
        [
            "Twice the fall in the log-likelihood at a fixed κ, scaled to the effective sample.",
            "Values under the dotted line are not rejected.",
            sentence(interval["statement"]),
        ],
    )


def path(results: Results) -> style.Drawing:
    points = results.rows("kappa_path").rename(columns={"value": "kappa"}).query("kappa > 0")
    groups = headline_groups(results)
    references = [model for model in ("tu",) if model in results.selection["models"]]
    references += [] if undefined_reason(results) else [PARAMETER_FREE]
    estimate = of_groups(changes(results, "etu_free"), *groups)
    figure, (panels,) = style.canvas(1, len(groups), 3.3)
    for axes, group in zip(panels, groups, strict=True):
        _branches(results, axes, of_groups(points, group), "estimate")
        for model in references:
            value = of_groups(changes(results, model), group)["estimate"].iloc[0]
            axes.axhline(value, label=results.label(model), **style.look(model))
        known = of_groups(estimate, group)["identified"].all()
        style.title(axes, len(groups), group, "" if known else f"not identified{UNIDENTIFIED}")
        style.plain_numbers(axes.yaxis, 6)
        _kappa_axis(axes, points["kappa"], results.json(INTERVAL), 9 // len(groups))
    panels[0].set_ylabel("Change in marriages")
    style.legend(figure)
    return style.Drawing(
        figure,
        "The change in marriages as κ varies",
        [
            results.scenario,
            "Each κ has two maxima, and the lines can jump where those change places.",
            "The coefficients are refitted at each κ, so a large κ need not give TU's answer.",
            "The total and the two cells of Table 5 that change most are shown."
            if groups[1:]
            else "",
            *identification_notes(estimate),
        ],
    )


def _headline(interval: dict[str, Any]) -> str:
    estimate = f"κ = {brief(interval['estimate'])}"
    if interval["estimate"] == 0:
        return "The likelihood is highest in the limit κ = 0, which is NTU"
    if interval["bound"]:
        return f"{estimate} is on its {interval['bound']} bound: the data give no interior maximum"
    return f"The estimate is {estimate}"


def _branches(results: Results, axes: Axes, points: pd.DataFrame, column: str) -> None:
    ratios = results.csv(PROFILE).groupby("kappa")["likelihood_ratio"]
    alike = (ratios.max() - ratios.min()).max() < CRITICAL_RATIO and ratios.size().max() > 1
    best, mirror = _ALIKE if alike else _RANKED
    looks: dict[str, Any] = {
        "best": (best, style.look("etu_free") | {"marker": "o"}),
        "mirror": (mirror, style.mirror_look() | {"marker": "x", "markeredgewidth": 0.7}),
    }
    for branch, (label, look) in looks.items():
        if len(rows := points[points["branch"] == branch]):
            # A gap where a κ lacks this branch: a chord across it would pass for a result.
            values = rows.set_index("kappa")[column].reindex(np.unique(points["kappa"]))
            axes.plot(values.index, values, label=label, **look)


def _kappa_axis(axes: Axes, kappas: pd.Series, interval: dict[str, Any], most_ticks: int) -> None:
    band = f"{interval['level']:.0%} interval of κ"
    # A logarithmic axis has no place for NTU's κ of 0.
    ends = np.clip([interval["lower"], interval["upper"]], kappas.min(), None)
    axes.axvspan(*ends, color="#f6e3d3", zorder=0, label=band)
    if estimate := interval["estimate"]:
        axes.axvline(estimate, color=style.GREY, linewidth=0.6, zorder=1, label="Estimate")
    axes.set_xscale("log")
    first, last = (
        math.ceil(math.log10(kappas.min()) - 0.01),
        math.floor(math.log10(kappas.max()) + 0.01),
    )
    powers = np.arange(last, first - 1, -max(math.ceil((last - first + 1) / most_ticks), 1))[::-1]
    outer = [float(f"{kappa:.2g}") for kappa in (kappas.min(), kappas.max())]
    axes.set_xticks(10.0**powers if len(powers) > 1 else outer)
    axes.xaxis.set_minor_locator(NullLocator())
    style.plain_numbers(axes.xaxis, None)
    axes.set_xlabel("κ (log scale)")
