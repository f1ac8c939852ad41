"""The change in all marriages from the first market, split into supplies and surplus."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.results import Results
from marriage.results.frame import long_frame, select
from marriage.wording.formats import listing


def total_parts(results: Results) -> pd.DataFrame:
    """The featured models' rows on all marriages, for each later market."""
    rows = select(results.frame, analysis="decomposition", group="total")
    return long_frame(select(rows, model=model) for model in results.selection["featured"])


def first_name(results: Results) -> str:
    """What the later markets are compared with."""
    firsts = set(map(results.tables.first_of, results.markets))
    return firsts.pop() if len(firsts) == 1 else "each place's first period"


def later_markets(results: Results) -> list[str]:
    """Those that a table prints: all, or where a figure follows them in time, each place's last."""
    time = results.tables.time
    if time and time.has_history:
        return [markets[-1].name for markets in time.places.values() if len(markets) > 1]
    return list(results.markets[1:])


def decomposition_notes(results: Results, parts: pd.DataFrame) -> Iterator[str]:
    yield (
        f"The part due to supplies is the model's change when {first_name(results)} keeps its "
        "surplus and gets the later market's singles. The part due to surplus is the rest of the "
        "observed change, so it includes whatever the model misses."
    )
    if partial := with_types_left_out(results, parts):
        yield (
            f"In {listing(partial)}, the marriages of types with no surplus in the first market "
            "count as due to surplus."
        )


def with_types_left_out(results: Results, rows: pd.DataFrame) -> list[str]:
    shares = select(rows, measure="left_out", branch="best")
    names = set(shares.loc[shares["estimate"] > 0, "market"])
    return [name for name in results.markets if name in names]
