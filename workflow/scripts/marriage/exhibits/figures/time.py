"""Lines over time: the markets, the scenario, the decomposition, the backtest and projections."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.ticker import FuncFormatter, MaxNLocator

from marriage.exhibits.changes import total
from marriage.exhibits.decomposition import decomposition_notes, total_parts
from marriage.exhibits.figures import style
from marriage.exhibits.figures.facets import Grid, facet, plot_along
from marriage.exhibits.figures.lettering import legible
from marriage.exhibits.figures.lines import GREY, INK, Line, line_of, mirror_line
from marriage.exhibits.forecasts import ERRORS, error_sizes, forecaster
from marriage.exhibits.results import Results
from marriage.exhibits.rolling import (
    INTERVALS,
    backtest,
    method_notes,
    projected_totals,
    projector,
    reasons,
    shown_forecasters,
    winner,
)
from marriage.results.frame import LAST_RATES, long_frame, select, tied_branches
from marriage.wording.formats import level

MOST_PLACES = 6  # that get a panel each
_ROW_HEIGHT = 2.0  # inches
_OBSERVED = Line(INK, label="Observed", marker_size=2.5, filled=True, always_marked=True)
_BASELINE = Line(GREY, (0, (2, 1.5)), "x")
_NUMBERS = ["estimate", "lower", "upper"]
_BLUE, _ORANGE = "#0072B2", "#D55E00"


def markets(results: Results) -> style.Drawing:
    rows = []
    for name in results.markets:
        there = results.of(name)
        men, women = (side.available.sum() for side in there.sides)
        rows += [
            (name, "Available", "men", men),
            (name, "Available", "women", women),
            (name, "Marriages", "marriages", there.observed.sum()),
            (name, "Marriages per 1,000 available", "men", 1000 * there.observed.sum() / men),
            (name, "Marriages per 1,000 available", "women", 1000 * there.observed.sum() / women),
        ]
    points = pd.DataFrame(rows, columns=["market", "measure", "series", "estimate"])
    lines = {
        "men": Line(_BLUE, label="Men"),
        "women": Line(_ORANGE, (0, (4, 1.6)), label="Women"),
        "marriages": Line(INK),
    }
    grid = _over_time(results, points, lines, by_measure=True)
    caption = ["Each panel has a scale of its own, which need not start at zero."]
    return style.Drawing(grid.figure, "The markets over time", [*caption, *_places_note(results)])


def changes(results: Results) -> style.Drawing:
    best = results.selection["best"]
    fits = tied_branches(long_frame(total(results.of(name), best) for name in results.markets))
    bounds = select(results.frame, analysis="bounds", group="total").dropna(subset="market")
    least, greatest = (select(bounds, outcome=f"{end}_change") for end in ("least", "greatest"))
    points = pd.concat(
        [
            least.assign(series="least", estimate=least["lower"], lower=None, upper=None),
            greatest.assign(series="greatest", estimate=greatest["upper"], lower=None, upper=None),
            fits.assign(series=fits["branch"]),
        ]
    )
    bound = Line("#005a8f", (0, (5, 2.5)), width=0.9)
    lines = {
        "least": replace(bound, label="Bounds under any model"),
        "greatest": bound,
        "best": replace(line_of(best, results.label(best)), dash="solid"),
        "mirror": mirror_line("Its mirror, which fits as well"),
    }
    grid = _over_time(results, points, lines, unit="Change in marriages", zero=True)
    caption = [
        results.scenario,
        "Each period is solved by itself: a change in one leaves the next one's singles as they "
        "were. The bounds and the band include 95% sampling error.",
        *_places_note(results),
    ]
    return style.Drawing(
        grid.figure, "The scenario's change in marriages, period by period", caption
    )


def decomposition(results: Results) -> style.Drawing:
    best = results.selection["best"]
    parts = tied_branches(select(total_parts(results), model=best))
    points = select(parts, measure=["change", "supplies", "surplus"])
    firsts = [each[0].name for each in results.tables.timeline.places.values()]
    points = points.assign(series=points["measure"] + " " + points["branch"])
    zeros = points[["series"]].drop_duplicates().merge(pd.DataFrame({"market": firsts}), "cross")
    lines = {
        "change best": replace(_OBSERVED, label="Observed change"),
        "supplies best": Line(_BLUE, label=f"Due to supplies under {results.label(best)}"),
        "surplus best": Line(_ORANGE, (0, (4, 1.6)), label="Due to surplus"),
        "supplies mirror": Line(_BLUE, "dotted", label="Due to supplies, on a mirror that ties"),
    }
    points = pd.concat([zeros.assign(estimate=0.0), points])
    grid = _over_time(results, points, lines, unit="Change in marriages", zero=True)
    caption = decomposition_notes(results, parts)
    title = "The change since the first period, due to supplies and to surplus"
    return style.Drawing(grid.figure, title, [*caption, *_places_note(results)])


def backtest_errors(results: Results) -> style.Drawing:
    rows, parts = backtest(results), []
    for error in ERRORS:
        means = 100 * error_sizes(rows, error).groupby("value").mean().rename_axis("place")
        means = means.reset_index().melt("place", var_name="series", value_name="estimate")
        parts.append(means.assign(measure=error, joined=True))
    lines = {
        model: replace(_line(model), label=forecaster(rows, model), always_marked=True)
        for model in shown_forecasters(results)
    }
    points = pd.concat(parts, ignore_index=True)
    grid = facet(points, plot_along, lines, 2.9, col="measure", sharey=False)
    whole = (points["place"] % 1 == 0).all()
    for error, axes in grid.axes_dict.items():
        axes.set(xlabel="Horizon", ylabel="Mean size of the error (%)")
        style.title(axes, 2, f"In the {ERRORS[error]}")
        axes.xaxis.set_major_locator(MaxNLocator(10, integer=whole, min_n_ticks=1))
        style.plain_numbers(axes.yaxis)
        style.include_zero(axes)
    style.legend(grid.figure)
    caption = list(method_notes(rows))
    return style.Drawing(
        grid.figure, "Backtest: the errors of forecasts, by their horizon", caption
    )


def projection(results: Results) -> style.Drawing:
    model, rows = winner(results), backtest(results)
    ahead = select(projected_totals(results), model=model)
    past = select(rows, model=model, measure="marriages").sort_values("value")
    totals = [results.of(name).observed.sum() for name in results.markets]
    points = pd.concat(
        [
            pd.DataFrame({"market": results.markets, "estimate": totals, "series": "observed"}),
            past.drop_duplicates("market").assign(series="past"),
            ahead.assign(series="projected", joined=False),
        ]
    )
    lines = {
        "observed": _OBSERVED,
        "projected": Line(_ORANGE, label=f"Projected by {forecaster(ahead, model)}", filled=True),
        "past": Line(_BLUE, (0, (3, 1.5)), label="Forecast from the period before", width=0.9),
    }
    grid = _over_time(results, points, lines, unit="Marriages")
    caption = [projector(results), INTERVALS, *reasons(ahead)]
    title = "Marriages: observed, forecast in the backtest, and projected"
    return style.Drawing(grid.figure, title, [*caption, *_places_note(results)])


def _line(model: str) -> Line:
    return _BASELINE if model == LAST_RATES else line_of(model)


def _over_time(
    results: Results,
    points: pd.DataFrame,
    lines: Mapping[str, Line],
    unit: str = "",
    zero: bool = False,
    by_measure: bool = False,
) -> Grid:
    """Each `market`'s points at its date. A place has a panel, or one for each measure."""
    timeline, places = results.tables.timeline, _places(results)
    dated = [timeline[name] for name in points["market"]]
    points = points.assign(place=[m.date for m in dated], where=[m.place for m in dated])
    points = points.reindex(columns=["measure", "where", "series", "place", *_NUMBERS, "joined"])
    points = points.astype(dict.fromkeys(_NUMBERS, float)).sort_values("place", kind="stable")
    points["joined"] = points["joined"].isna()
    if by_measure:
        rows, columns = len(places), points["measure"].nunique()
        layout: dict[str, Any] = {"row": "where", "row_order": places, "col": "measure"}
    else:
        columns = min(len(places), 2)
        rows = math.ceil(len(places) / columns)
        layout = {"col": "where", "col_order": places, "col_wrap": columns}
    height = 0.5 + min(rows * _ROW_HEIGHT, 7.5) + (0.8 if rows * columns == 1 else 0)
    grid = facet(points.reset_index(drop=True), plot_along, lines, height, sharey=False, **layout)
    for key, axes in grid.axes_dict.items():
        style.title(axes, columns, *(key if by_measure else [key]))
        _time_axis(axes, results, columns)
        style.plain_numbers(axes.yaxis)
        axes.set_ylabel(unit)
        if zero:
            axes.axhline(0, color=GREY, linewidth=0.6, zorder=1)
    style.legend(grid.figure)
    return grid


def _time_axis(axes: Axes, results: Results, columns: int) -> None:
    timeline = results.tables.timeline
    labels = dict(sorted((m.date, m.period) for m in (*timeline.observed, *timeline.projected)))
    most = 12 // columns
    if len(labels) > most and all(level(date) == period for date, period in labels.items()):
        axes.xaxis.set_major_locator(MaxNLocator(most, integer=True, steps=[1, 2, 5, 10]))
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: level(value)))
        return
    left, right = axes.get_xlim()
    dates = [date for date in labels if left <= date <= right]
    dates = dates[:: math.ceil(len(dates) * max(map(len, labels.values())) / (5 * most))]
    axes.set_xticks(dates, [legible(labels[date], 16) for date in dates])


def _places(results: Results) -> list[str]:
    return list(results.tables.timeline.places)[:MOST_PLACES]


def _places_note(results: Results) -> Iterator[str]:
    if (count := len(results.tables.timeline.places)) > MOST_PLACES:
        yield f"The first {MOST_PLACES} of {count} places are drawn."
