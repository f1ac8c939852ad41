"""The tables of a study in time: the backtest and the projections."""

import numpy as np

from marriage.exhibits.forecasts import ERROR_NOTE, ERRORS, error_sizes, forecaster, verdicts
from marriage.exhibits.results import Results
from marriage.exhibits.rolling import (
    INTERVALS,
    backtest,
    doubts,
    has_backtest,
    interval,
    method_notes,
    projected_totals,
    reasons,
    shown_forecasters,
    winner,
)
from marriage.exhibits.table import Column, Panel, Table
from marriage.exhibits.tables.markets import MOST_MARKETS
from marriage.results import views
from marriage.results.frame import select
from marriage.wording.formats import decimals_for, level, number, percent

# Of the backtest's horizons, from the shortest, those that get a column.
_PRINTED = [0, 1, 4, 9]


def rolling(results: Results) -> Table:
    rows = backtest(results)
    horizons = np.unique(rows["value"])
    horizons = horizons[[place for place in _PRINTED if place < len(horizons)]]
    panels = []
    for error, word in ERRORS.items():
        sizes = error_sizes(rows, error).reindex(columns=rows["model"].unique())
        parts = [*(sizes[sizes.index.get_level_values("value") == h] for h in horizons), sizes]
        lines = [
            [forecaster(rows, model), *(percent(100 * part[model].mean(), 1) for part in parts)]
            for model in sizes
        ]
        panels.append(Panel(lines, f"Mean size of the error in the {word}"))
    panels.append(Panel([["Number of forecasts", *(number(len(part)) for part in parts)]]))
    columns = [Column(heading, "Horizon") for heading in (*map(level, horizons), "All")]
    return Table(
        "Backtest: forecasts from the past alone",
        views.rolling(results.tables, rows),
        [Column("Model", align="left"), *columns],
        panels,
        [*verdicts(rows), *method_notes(rows), ERROR_NOTE, "The CSV file has every forecast."],
    )


def projections(results: Results) -> Table:
    every = select(results.frame, analysis="projections")
    rows = select(projected_totals(results), model=shown_forecasters(results))
    decimals, best, tested = decimals_for(rows["estimate"]), winner(results), has_backtest(results)
    panels = []
    for market in results.tables.timeline.projected[: 2 * MOST_MARKETS]:
        lines = []
        for _, row in select(rows, market=market.name).iterrows():
            name = forecaster(every, row["model"])
            name += ", best in the backtest" if tested and row["model"] == best else ""
            lines.append([name, number(row["estimate"], decimals), interval(row, decimals)])
        panels.append(Panel(lines, market.name))
    return Table(
        "Projected marriages",
        views.projections(results.tables, every),
        [Column("Model", align="left"), Column("Forecast"), Column("95% interval")],
        panels,
        [
            INTERVALS,
            *reasons(rows),
            "Each sets out from the last observed period, and keeps its tastes.",
            *doubts(every),
            "The CSV file has every model, market and group.",
        ],
    )
