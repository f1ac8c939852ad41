"""The backtest and the projections, as their exhibits show them."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.forecasts import error_sizes, forecaster
from marriage.exhibits.results import Results
from marriage.results.frame import LAST_RATES, select
from marriage.study.timeline import WINDOW
from marriage.wording.formats import MISSING, decimals_for, listing, number, sentence

_MOST_IN_WORDS = 4
INTERVALS = (
    "A 95% interval comes from the backtest's errors at the same horizon. It takes the singles as "
    "known, and holds only if the future is no harder to forecast than the past was."
)


def backtest(results: Results) -> pd.DataFrame:
    return select(results.frame, analysis="rolling")


def projected_totals(results: Results) -> pd.DataFrame:
    return select(results.frame, analysis="projections", group="total", measure="marriages")


def has_backtest(results: Results) -> bool:
    """Whether there is a forecast that every model could make, on which to compare them."""
    return not error_sizes(backtest(results), "total_error").empty


def winner(results: Results) -> str:
    """The forecaster with the least mean error in the total, or with no backtest the best fit."""
    if not has_backtest(results):
        return results.selection["best"]
    return str(error_sizes(backtest(results), "total_error").mean().idxmin())


def shown_forecasters(results: Results) -> list[str]:
    return list(dict.fromkeys([*results.selection["featured"], winner(results), LAST_RATES]))


def method_notes(rows: pd.DataFrame) -> Iterator[str]:
    yield (
        "A forecast sets out from one period, its origin, and uses nothing later but the singles "
        "of the period that it is for. The horizon is how far ahead that lies."
    )
    yield (
        f"Each model is fitted to at most {WINDOW} periods, none after the origin, and is then "
        "anchored: made to reproduce the origin's marriages. Tastes stay as they were there, with "
        "no trend."
    )
    yield "The baseline is the mean of what the origin's rates per man and per woman would give."
    yield from doubts(rows)


def doubts(rows: pd.DataFrame) -> Iterator[str]:
    if (select(rows, measure="left_out")["estimate"] > 0).any():
        yield "Types that had nobody at an origin may be forecast not to marry."
    if select(rows, measure="marriages")["estimate"].isna().any():
        yield "Some forecasts could not be made, and the CSV file says why."


def projection_sentences(results: Results) -> Iterator[str]:
    model = winner(results)
    rows = select(projected_totals(results), model=model)
    shown, decimals, values = rows[:_MOST_IN_WORDS], decimals_for(rows["estimate"]), []
    for _, row in shown.iterrows():
        ends = "" if pd.isna(row["lower"]) else f" (95% interval {interval(row, decimals)})"
        values.append(f"{number(row['estimate'], decimals)} marriages in {row['market']}{ends}")
    yield f"{projector(results)} It gives {listing(values)}."
    yield from reasons(shown)
    if len(shown) < len(rows):
        yield "markets/projections.csv has the others."


def projector(results: Results) -> str:
    """A sentence on whose projection is shown, and why."""
    name = forecaster(projected_totals(results), winner(results))
    why = "had the least error in the backtest" if has_backtest(results) else "fits best"
    return f"The projection is by {name}, which {why}."


def interval(row: pd.Series, decimals: int) -> str:
    if pd.isna(row["lower"]):
        return MISSING
    return f"{number(row['lower'], decimals)} to {number(row['upper'], decimals)}"


def reasons(rows: pd.DataFrame) -> list[str]:
    """Why some of these projections have no interval, or no value."""
    return [sentence(note) for note in rows["note"].dropna().unique()]
