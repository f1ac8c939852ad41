"""Expected utility along each trait, and sorting under every model."""

from typing import Any

import numpy as np
import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits import measures
from marriage.exhibits.branches import branches
from marriage.exhibits.changes import UNIDENTIFIED
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import legible, wrapped
from marriage.exhibits.measures import SORTING_NAMES
from marriage.exhibits.results import Results
from marriage.exhibits.sides import Grouping
from marriage.results.frame import select

_MOST_TRAITS = 2


def welfare(results: Results) -> style.Drawing:
    table, model = results.rows("welfare"), measures.welfare_model(results)
    outcomes = {"fitted": "Expected utility"} | ({"change": "Change"} if results.scenario else {})
    title = "Expected utility, and its change" if len(outcomes) > 1 else "Expected utility"
    if model is None:
        return _nothing(title, "No fitted model defines welfare.", measures.welfare_notes(results))
    table = table[(table["group"] == "level") & (table["model"] == model)]
    varied = [
        (side, trait)
        for side in results.sides
        for trait in sorted(side.traits.values(), key=len, reverse=True)[:_MOST_TRAITS]
        if len(trait) > 1
    ]
    figure, grid = style.canvas(len(outcomes), len(varied), 1 + 1.7 * len(outcomes), sharey="row")
    for (side, trait), column in zip(varied, grid.T, strict=True):
        part = table[(table["sex"] == side.sex) & (table["trait"].astype(str) == trait.name)]
        for outcome, axes in zip(outcomes, column, strict=True):
            for branch in branches(results, model):
                joined, mirror = style.is_line(trait), branch == "mirror"
                look = style.mirror_look(joined) if mirror else style.look(model, joined)
                known = table.loc[table["branch"] == branch, "identified"].all()
                label = "Its mirror" if mirror else results.label(model)
                label += "" if known else f", partly not identified{UNIDENTIFIED}"
                _along(axes, trait, select(part, branch=branch, outcome=outcome), label, look)
            axes.axhline(0, color=style.GREY, linewidth=0.6)
            style.plain_numbers(axes.yaxis)
            style.trait_axis(axes, trait, 36 // len(varied))
        column[0].tick_params(labelbottom=len(column) == 1)
        style.title(column[0], len(varied), side.people.capitalize())
        column[-1].set_xlabel(legible(trait.name.capitalize(), style.room(len(varied))))
    for axes, name in zip(grid[:, 0], outcomes.values(), strict=True):
        axes.set_ylabel(name)
    figure.align_ylabels()
    style.legend(figure)
    caption = [
        results.scenario,
        measures.UTILITY,
        "Bands and bars are 95% intervals.",
        *measures.welfare_notes(results),
        *measures.doubts(results, [model], table),
    ]
    return style.Drawing(figure, f"{title}: {results.label(model)}", caption)


def sorting(results: Results) -> style.Drawing:
    table, models = results.rows("sorting"), results.selection["models"]
    title = "Sorting under every model"
    if table.empty:
        return _nothing(title, "No trait varies in both sexes.", [])
    traits = table["trait"].unique()[: _MOST_TRAITS + 1]
    outcomes = ["fitted", "change"] if results.scenario else ["fitted"]
    height = 0.5 + len(traits) * (0.65 + 0.17 * len(models))
    figure, grid = style.canvas(len(traits), len(outcomes), height, sharey=True)
    shown = []
    for trait, row in zip(traits, grid, strict=True):
        part = table[table["trait"] == trait]
        measure = "correlation" if "correlation" in set(part["measure"]) else "log_odds_ratio"
        shown.append(part := part[part["measure"] == measure])
        name = f"{SORTING_NAMES[measure]} of {trait}"
        observed = part[part["outcome"] == "observed"].iloc[0]
        if np.isfinite(observed["estimate"]):
            row[0].axvspan(observed["lower"], observed["upper"], color="#e3eef6", zorder=0)
            row[0].axvline(observed["estimate"], color=style.GREY, linewidth=0.8, label="Observed")
        for outcome, axes in zip(outcomes, row, strict=True):
            _by_model(results, axes, part, outcome)
            style.title(axes, len(outcomes) + 1, f"{name}: {outcome}")
            if outcome == "change":
                axes.axvline(0, color=style.GREY, linewidth=0.6)
    labels = [wrapped(results.label(model), 45) for model in models]
    grid[0, 0].set_yticks(range(len(models)), labels)
    grid[0, 0].set_ylim(len(models) - 0.4, -0.6)
    style.legend(figure)
    caption = [
        results.scenario,
        "Bars and the band are 95% intervals. A filled mark is a model that the criteria do not "
        "reject. The table has the other measures.",
        *measures.doubts(results, models, pd.concat(shown)),
    ]
    return style.Drawing(figure, title, caption)


def _along(axes: Axes, trait: Grouping, rows: pd.DataFrame, label: str, look: Any) -> None:
    places, ends = trait.positions, [rows[end].to_numpy(dtype=float) for end in ("lower", "upper")]
    axes.plot(places, rows["estimate"].to_numpy(dtype=float), label=label, **look)
    if style.is_line(trait):
        axes.fill_between(places, *ends, color=look["color"], alpha=0.2, linewidth=0)
    else:
        axes.vlines(places, ends[0], ends[1], look["color"], linewidth=0.8)


def _by_model(results: Results, axes: Axes, table: pd.DataFrame, outcome: str) -> None:
    for place, model in enumerate(results.selection["models"]):
        for branch in branches(results, model):
            row, look = (
                select(table, model=model, branch=branch, outcome=outcome).iloc[0],
                style.look(model, False),
            )
            if model in results.selection["not_rejected"]:
                look["markerfacecolor"] = look["color"]
            if mirror := branch == "mirror":
                look = style.mirror_look(False)
            height = place + 0.25 * mirror
            axes.hlines(height, row["lower"], row["upper"], look["color"], linewidth=0.8)
            axes.plot(row["estimate"], height, label="A fit's mirror" if mirror else None, **look)
            if not row["identified"]:
                axes.annotate(f" {UNIDENTIFIED}", (row["estimate"], height), va="center")
    axes.grid(axis="x")
    style.plain_numbers(axes.xaxis, 3)


def _nothing(title: str, reason: str, caption: list[str]) -> style.Drawing:
    figure, ((axes,),) = style.canvas(1, 1, 0.8)
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center")
    return style.Drawing(figure, title, caption or [reason])
