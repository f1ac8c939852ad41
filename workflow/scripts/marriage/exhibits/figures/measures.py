"""Expected utility along each trait, and sorting under every model."""

from dataclasses import replace

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits import measures
from marriage.exhibits.branches import branches, has_mirror
from marriage.exhibits.changes import UNIDENTIFIED
from marriage.exhibits.figures import style
from marriage.exhibits.figures.facets import facet, plot_across, plot_along
from marriage.exhibits.figures.lettering import wrapped
from marriage.exhibits.figures.lines import GREY, Line, line_of, mirror_line
from marriage.exhibits.measures import SORTING_NAMES
from marriage.exhibits.results import Results
from marriage.exhibits.sides import Side
from marriage.results.frame import select
from marriage.study.partition import Grouping

_MOST_TRAITS = 2
_MIRROR_OFFSET = 0.25  # of a row, below its fit


def welfare(results: Results) -> style.Drawing:
    model = measures.welfare_model(results)
    title, outcomes = "Expected utility", {"fitted": "Expected utility"}
    if results.scenario:
        title += ", and its change"
        outcomes["change"] = "Change"
    if model is None:
        return style.blank(
            title, "No fitted model defines welfare.", measures.welfare_notes(results)
        )
    table = results.rows("welfare", model=model, group="level")
    traits, parts = _shown_traits(results), []
    for column, (side, trait) in enumerate(traits):
        rows = select(table, sex=side.sex, trait=trait.name, branch=branches(results, model))
        rows["place"] = trait.positions[rows["level"].map(trait.labels.index)]
        parts.append(rows.assign(series=rows["branch"], column=column, joined=style.is_line(trait)))
    lines = {
        "best": line_of(model, results.label(model) + _doubt(select(table, branch="best"))),
        "mirror": mirror_line("Its mirror" + _doubt(select(table, branch="mirror"))),
    }
    layout = {"row": "outcome", "row_order": list(outcomes), "col": "column"}
    height = 1 + 1.7 * len(outcomes)
    grid = facet(pd.concat(parts), plot_along, lines, height, **layout, sharex="col", sharey="row")
    for (side, trait), panels in zip(traits, grid.axes.T, strict=True):
        for axes in panels:
            axes.axhline(0, color=GREY, linewidth=0.6)
            style.fit_limits(axes)
            style.trait_axis(axes, trait, len(traits))
        style.title(panels[0], len(traits), side.people.capitalize())
        panels[-1].set_xlabel(style.trait_label(trait.name, len(traits)))
    for axes, name in zip(grid.axes[:, 0], outcomes.values(), strict=True):
        axes.set_ylabel(name)
    grid.figure.align_ylabels()
    style.legend(grid.figure)
    caption = [
        results.scenario,
        measures.UTILITY,
        "Bands and bars are 95% intervals.",
        *measures.welfare_notes(results),
        *measures.doubts(results, [model], table),
    ]
    return style.Drawing(grid.figure, f"{title}: {results.label(model)}", caption)


def _shown_traits(results: Results) -> list[tuple[Side, Grouping]]:
    chosen = []
    for side in results.sides:
        richest = sorted(side.varied_traits[:_MOST_TRAITS], key=len, reverse=True)
        chosen += [(side, trait) for trait in richest]
    return chosen


def _doubt(rows: pd.DataFrame) -> str:
    return "" if rows["identified"].all() else f", partly not identified{UNIDENTIFIED}"


def sorting(results: Results) -> style.Drawing:
    table, models = results.rows("sorting"), results.selection["models"]
    title = "Sorting under every model"
    if table.empty:
        return style.blank(title, "No trait varies in both sexes.")
    parts = []
    traits = sorted(table["trait"].unique(), key=lambda name: name not in results.scenario_traits)
    for trait in traits[: _MOST_TRAITS + 1]:
        correlations = select(table, trait=trait, measure="correlation")
        odds_ratios = select(table, trait=trait, measure="log_odds_ratio")
        parts.append(odds_ratios if correlations.empty else correlations)
    table = pd.concat(parts)

    mirrored = [model for model in models if has_mirror(results.summary(model))]
    fits, mirrors = select(table, branch="best"), select(table, branch="mirror", model=mirrored)
    points = pd.concat([fits.assign(series=fits["model"]), mirrors.assign(series="mirror")])
    points["place"] = points["model"].map(models.index)
    points["place"] += np.where(points["branch"] == "mirror", _MIRROR_OFFSET, 0)
    accepted = results.selection["not_rejected"]
    lines = {model: replace(line_of(model), filled=model in accepted) for model in models}
    lines["mirror"] = mirror_line("A fit's mirror")
    outcomes = ["fitted", "change"] if results.scenario else ["fitted"]
    layout = {"row": "trait", "col": "outcome", "col_order": outcomes}
    height = 0.5 + len(parts) * (0.65 + 0.17 * len(models))
    grid = facet(points, _plot_with_doubts, lines, height, **layout, sharex=False)
    for (trait, outcome), axes in grid.axes_dict.items():
        observed = select(table, trait=trait, outcome="observed").iloc[0]
        if outcome == "change":
            axes.axvline(0, color=GREY, linewidth=0.6)
        elif np.isfinite(observed["estimate"]):
            axes.axvspan(observed["lower"], observed["upper"], color="#e3eef6", zorder=0)
            axes.axvline(observed["estimate"], color=GREY, lw=0.8, zorder=1, label="Observed")
        style.fit_limits(axes)
        name = SORTING_NAMES[observed["measure"]]
        style.title(axes, len(outcomes) + 1, f"{name} of {trait}: {outcome}")
        axes.grid(axis="x")
        style.plain_numbers(axes.xaxis, 3)
    labels = [wrapped(results.label(model), 45) for model in models]
    grid.set(yticks=range(len(models)), yticklabels=labels, ylim=(len(models) - 0.4, -0.6))
    style.legend(grid.figure)
    caption = [
        results.scenario,
        "Bars and the band are 95% intervals. A filled mark is a model that the criteria do not "
        "reject. The table has the other measures.",
        *measures.doubts(results, models, table),
    ]
    return style.Drawing(grid.figure, title, caption)


def _plot_with_doubts(axes: Axes, points: pd.DataFrame, line: Line) -> None:
    plot_across(axes, points, line)
    for point in points[~points["identified"]].itertuples():
        axes.annotate(f" {UNIDENTIFIED}", (point.estimate, point.place), va="center")
