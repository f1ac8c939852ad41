"""The profile likelihood of κ, and the counterfactual along it, on both branches."""

import math
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import NullLocator

from marriage.exhibits.branches import CRITICAL_RATIO
from marriage.exhibits.changes import (
    UNIDENTIFIED,
    changes,
    group_name,
    headline_groups,
    identification_notes,
    of_groups,
    undefined_reason,
)
from marriage.exhibits.figures import style
from marriage.exhibits.figures.facets import facet, plot_along
from marriage.exhibits.figures.lines import GREY, INK, Line, line_of, mirror_line
from marriage.exhibits.results import INTERVAL, PROFILE, Results
from marriage.models import FREE
from marriage.results.frame import PARAMETER_FREE
from marriage.wording.formats import brief, sentence

_RANKED = ("Higher maximum", "Its mirror")
_ALIKE = ("One maximum", "Its mirror, which fits as well")
_FAILED = Line(INK, marker="s", label="Not converged", marker_size=9)


def profile(results: Results) -> style.Drawing:
    points = results.csv(PROFILE).query("kappa > 0")
    interval = results.json(INTERVAL)
    ratios = _with_gaps(points.assign(panel="", estimate=points["likelihood_ratio"]))
    grid = facet(ratios, plot_along, _branch_lines(results), 3.5)
    axes, failed = grid.ax, points[~points["converged"]]
    if not failed.empty:
        axes.plot(failed["kappa"], failed["likelihood_ratio"], **_FAILED.options(joined=False))
    critical = interval["critical_value"]
    axes.axhline(critical, color=GREY, linestyle=":", label=f"Critical value, {brief(critical)}")
    top = max(points["likelihood_ratio"].max(), 2 * critical)
    stretched = top > 40
    if stretched:
        axes.set_yscale("symlog", linthresh=10, linscale=1.5)
        axes.set_yticks([0, 5, *10.0 ** np.arange(1, math.floor(math.log10(top)) + 1)])
        axes.yaxis.set_minor_locator(NullLocator())
    axes.set_ylim(min(-0.4, points["likelihood_ratio"].min()), top * (1.5 if stretched else 1.05))
    style.plain_numbers(axes.yaxis, None if stretched else 6)
    scale = "\n(log scale above 10)" if stretched else ""
    axes.set_ylabel(f"Likelihood ratio against the estimate{scale}")
    _kappa_axis(axes, points["kappa"], interval, 9)
    axes.set_title(_headline(interval))
    style.legend(grid.figure)
    return style.Drawing(
        grid.figure,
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
    points = of_groups(points, *groups)
    points = _with_gaps(points.assign(panel=points.apply(group_name, axis=1)))
    references = ["tu"] if "tu" in results.selection["models"] else []
    if not undefined_reason(results):
        references.append(PARAMETER_FREE)
    estimate = of_groups(changes(results, FREE), *groups)
    lines = _branch_lines(results)
    grid = facet(points, plot_along, lines, 3.3, col="panel", col_order=groups, sharey=False)
    for group, axes in grid.axes_dict.items():
        for model in references:
            value = of_groups(changes(results, model), group)["estimate"].iloc[0]
            axes.axhline(value, **line_of(model, results.label(model)).options())
        known = of_groups(estimate, group)["identified"].all()
        style.title(axes, len(groups), group, "" if known else f"not identified{UNIDENTIFIED}")
        style.plain_numbers(axes.yaxis, 6)
        _kappa_axis(axes, points["place"], results.json(INTERVAL), 9 // len(groups))
    grid.set_ylabels("Change in marriages")
    style.legend(grid.figure)
    return style.Drawing(
        grid.figure,
        "The change in marriages as κ varies",
        [
            results.scenario,
            "Each κ has two maxima, and the lines can jump where those change places.",
            "The coefficients are refitted at each κ, so a large κ need not give TU's answer.",
            "The total and the two groups that change most are shown." if len(groups) > 1 else "",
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


def _branch_lines(results: Results) -> dict[str, Line]:
    ratios = results.csv(PROFILE).groupby("kappa")["likelihood_ratio"]
    alike = (ratios.max() - ratios.min()).max() < CRITICAL_RATIO and ratios.size().max() > 1
    best, mirror = _ALIKE if alike else _RANKED
    return {
        "best": replace(line_of(FREE, best), filled=True, always_marked=True),
        "mirror": replace(mirror_line(mirror), marker_edge=0.7, always_marked=True),
    }


def _with_gaps(rows: pd.DataFrame) -> pd.DataFrame:
    """Points with a NaN where a κ lacks a branch: a chord across it would pass for a result."""
    wide = rows.pivot(index=["panel", "kappa"], columns="branch", values="estimate").reset_index()
    points = wide.melt(["panel", "kappa"], var_name="series", value_name="estimate")
    return points.assign(place=points["kappa"], joined=True)


def _kappa_axis(axes: Axes, kappas: pd.Series, interval: dict[str, Any], most_ticks: int) -> None:
    band = f"{interval['level']:.0%} interval of κ"
    # A logarithmic axis has no place for NTU's κ of 0.
    ends = np.clip([interval["lower"], interval["upper"]], kappas.min(), None)
    axes.axvspan(*ends, color="#f6e3d3", zorder=0, label=band)
    if estimate := interval["estimate"]:
        axes.axvline(estimate, color=GREY, linewidth=0.6, zorder=1, label="Estimate")
    axes.set_xscale("log")
    # The powers of ten that the κ span, give or take rounding, thinned from the largest down.
    first = math.ceil(math.log10(kappas.min()) - 0.01)
    last = math.floor(math.log10(kappas.max()) + 0.01)
    step = max(math.ceil((last - first + 1) / most_ticks), 1)
    powers = np.arange(last, first - 1, -step)[::-1]
    outer = [float(f"{kappa:.2g}") for kappa in (kappas.min(), kappas.max())]
    axes.set_xticks(10.0**powers if len(powers) > 1 else outer)
    axes.xaxis.set_minor_locator(NullLocator())
    style.plain_numbers(axes.xaxis, None)
    axes.set_xlabel("κ (log scale)")
