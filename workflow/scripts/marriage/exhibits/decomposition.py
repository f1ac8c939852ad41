"""The change in all marriages from the first market, split into supplies and surplus."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.results import Results
from marriage.wording.formats import listing

DECOMPOSITION = "markets/decomposition.csv"


def total_parts(results: Results) -> pd.DataFrame:
    """The featured models' totals, indexed by later market and model."""
    models = results.selection["featured"]
    return pd.concat(
        {
            name: table[table["group"] == "total"].set_index("model").loc[models]
            for name, table in results.each(DECOMPOSITION).items()
        }
    )


def decomposition_notes(results: Results, parts: pd.DataFrame) -> Iterator[str]:
    yield (
        f"The part due to supplies is the model's change when {results.markets[0]} keeps its "
        "surplus and gets the later market's singles. The part due to surplus is the rest of the "
        "observed change, so it includes whatever the model misses."
    )
    if len(partial := parts.index[parts["left_out"] > 0].unique(0)):
        yield (
            f"In {listing(partial)}, the marriages of types with no surplus in the first market "
            "count as due to surplus."
        )
