"""The elasticity from supplies, as its exhibits show it."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.results import Results
from marriage.results.frame import select
from marriage.wording.formats import number, sentence

ITS_USE = (
    "It is evidence for the config key elasticity, and narrows no range here: tastes that move "
    "with the supplies would bias it."
)


def estimates(results: Results, method: str | None = None) -> pd.DataFrame:
    """By one `method`, or else by both. There are none in a study of one market."""
    rows = select(results.frame, analysis="supply_elasticity")
    return select(rows, outcome=method) if method else rows


def trends_of(row: pd.Series) -> str:
    return "no trends" if pd.isna(row["trait"]) else f"each market's own trend in {row['trait']}"


def finding(results: Results) -> Iterator[str]:
    rows = estimates(results, "likelihood")
    if rows["estimate"].isna().all():
        yield f"The men's elasticity cannot be had from supplies alone: {rows['note'][0]}."
        return
    values = [f"{_with_interval(row)} with {trends_of(row)}" for _, row in rows.iterrows()]
    yield (
        "The way that marriages move with the numbers of singles between the markets gives a men's "
        f"elasticity of {', and '.join(values)}."
    )
    yield from caveats(rows)
    yield ITS_USE


def caveats(rows: pd.DataFrame) -> Iterator[str]:
    yield from (sentence(note) for note in rows["note"].dropna().unique())
    if rows["trait"].isna().all():
        yield "No trait of this study is an age, so there is no estimate with trends in age."
    if ((rows["estimate"] < 0) | (rows["estimate"] > 1)).any():
        yield "No model has an elasticity outside 0 to 1: such a value is due to tastes or noise."


def _with_interval(row: pd.Series) -> str:
    if pd.isna(row["estimate"]):
        return "no value"
    value = number(row["estimate"], 2)
    if pd.isna(row["lower"]):
        return value
    return f"{value} (95% interval {number(row['lower'], 2)} to {number(row['upper'], 2)})"
