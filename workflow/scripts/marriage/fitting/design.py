"""A study's sampling design, from what its tables carry, and that design in words."""

import numpy as np

import matchfn as mf
from marriage.common.market import Market

_SQUARES = "weight_squares"


def sampling_design(market: Market, sample_size: float | None) -> mf.Sampling:
    if not _weighted_files(market):
        return mf.Sampling(sample_size)
    # In a file with no weights, each count is that many records.
    couples = market.matrix(_SQUARES if _SQUARES in market.marriages else "marriages")
    types = market.singles.get(_SQUARES, market.singles["available"]).to_numpy(dtype=float)
    squares = mf.Sampling.of_sources(couples, *np.split(types, [len(couples)])).squares
    return mf.Sampling(sample_size, squares, separate=True)


def describe_design(market: Market, sample_size: float | None, from_cps: bool) -> dict[str, str]:
    weighted = _weighted_files(market)
    if weighted:
        text = (
            "Standard errors are a sandwich with each cell's sum of squared weights. They take the "
            "singles and the marriages as two independent samples, and ignore clusters and strata"
        )
        if len(weighted) == 1:
            text += (
                f"; only the {weighted[0]} have weights, so the other counts are taken as records"
            )
        if from_cps:
            text += (
                ". They also ignore that the CPS interviews the same people in up to four months "
                "of a year, so the singles' share of the variance is understated"
            )
    elif sample_size:
        text = (
            f"Standard errors take the counts as {sample_size:,.0f} independent households, as "
            "sample_size says. They ignore unequal weights, clusters and strata"
        )
    else:
        text = (
            "Standard errors take every household in the counts as an independent draw. If the "
            "counts are weighted up from a sample, the intervals are too narrow: set sample_size"
        )
    return {"kind": "weights" if weighted else "size", "description": text + "."}


def _weighted_files(market: Market) -> list[str]:
    tables = {"singles": market.singles, "marriages": market.marriages}
    return [name for name, table in tables.items() if _SQUARES in table]
