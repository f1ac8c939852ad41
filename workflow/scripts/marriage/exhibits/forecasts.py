"""The forecasts of markets that were left out of the fit, against the baseline's."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.decomposition import with_types_left_out
from marriage.exhibits.results import Results
from marriage.models import FREE, label
from marriage.results.frame import SAME_RATES, TIE, select, tied_branches
from marriage.wording.formats import listing, percent

ERRORS = {"total_error": "total", "pattern_error": "pattern"}


def forecasts(results: Results) -> pd.DataFrame:
    return select(results.frame, analysis="forecasts")


def forecaster(rows: pd.DataFrame, model: str) -> str:
    """Not the name of the fit to all markets: each forecast has a fit, and a κ, of its own."""
    if model == SAME_RATES:
        return "Same rates (baseline)"
    converged = select(rows, model=model)["converged"].all()
    name = f"{label(model)} (κ estimated)" if model == FREE else label(model)
    return name + ("" if converged else ", not always converged")


def verdicts(rows: pd.DataFrame) -> Iterator[str]:
    """For each error, the baseline against the best model. A tie of branches counts its worse."""
    for error, word in ERRORS.items():
        errors = select(tied_branches(rows), measure=error).eval("size = abs(estimate)")
        sizes = errors.pivot_table("size", "market", "model", "max", sort=False).dropna()
        if sizes.empty:
            continue
        baseline, models = sizes[SAME_RATES], sizes.drop(columns=SAME_RATES)
        best = models.mean().idxmin()
        theirs, ours = (percent(100 * each.mean(), 1) for each in (baseline, models[best]))
        name, wins = forecaster(rows, best), (models[best] < baseline).sum()
        if models[best].mean() < baseline.mean():
            yield (
                f"In the {word}, {name} forecasts best, with a mean error of {ours} against the "
                f"baseline's {theirs}; it beats the baseline in {wins} of {len(sizes)} markets."
            )
        else:
            yield (
                f"In the {word}, the baseline wins: its mean error is {theirs}, against {ours} for "
                f"the best of the models, {name}."
            )
    if (rows["mirror"] == TIE).any():
        yield "Where the other markets cannot choose a branch, the worse forecast counts here."


def method_notes(results: Results, rows: pd.DataFrame) -> Iterator[str]:
    yield (
        "Each market is left out in turn, the model is fitted to the others, and the market's "
        "marriages are predicted from its singles alone."
    )
    for rule in rows["note"].unique():
        if rule != "none":
            yield f"Its own parameters are {rule}."
    yield (
        "The baseline applies the other markets' marriage rates per man and per woman, and takes "
        "the mean."
    )
    if partial := with_types_left_out(results, rows):
        yield (
            f"In {listing(partial)}, some types are unknown in other markets, and are predicted "
            "not to marry."
        )
