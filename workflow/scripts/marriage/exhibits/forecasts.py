"""The forecasts of markets that were left out of the fit, against the baseline's."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.decomposition import with_types_left_out
from marriage.exhibits.results import Results
from marriage.models import FREE, label
from marriage.results.frame import LAST_RATES, SAME_RATES, TIE, select, tied_branches
from marriage.study.folds import folds
from marriage.wording.formats import listing, percent

ERRORS = {"total_error": "total", "pattern_error": "pattern"}
ERROR_NOTE = (
    "The error in the total is forecast over observed marriages, less one. That in the pattern is "
    "the share of the forecast's marriages that would have to change cell for it to have the "
    "observed shares, and includes sampling noise."
)
_BASELINES = {SAME_RATES: "Same rates", LAST_RATES: "Last rates"}


def forecasts(results: Results) -> pd.DataFrame:
    return select(results.frame, analysis="forecasts")


def forecaster(rows: pd.DataFrame, model: str) -> str:
    """Not the name of the fit to all markets: each forecast has a fit, and a κ, of its own."""
    if model in _BASELINES:
        return f"{_BASELINES[model]} (baseline)"
    converged = select(rows, model=model)["converged"].all()
    name = f"{label(model)} (κ estimated)" if model == FREE else label(model)
    return name + ("" if converged else ", not always converged")


def error_sizes(rows: pd.DataFrame, error: str) -> pd.DataFrame:
    """A column for each model, and a row for each market and horizon that all have forecast.

    A tie of branches counts its worse.
    """
    errors = select(tied_branches(rows), measure=error).fillna({"value": 0})
    errors["size"] = errors["estimate"].abs()
    return errors.pivot_table("size", ["market", "value"], "model", "max", sort=False).dropna()


def verdicts(rows: pd.DataFrame) -> Iterator[str]:
    """For each error, the baseline against the best model."""
    for error, word in ERRORS.items():
        sizes = error_sizes(rows, error)
        models = sizes.drop(columns=list(_BASELINES), errors="ignore")
        if models.empty:
            continue
        baseline, best = sizes.drop(columns=models.columns).iloc[:, 0], models.mean().idxmin()
        theirs, ours = (percent(100 * each.mean(), 1) for each in (baseline, models[best]))
        name, wins = forecaster(rows, best), (models[best] < baseline).sum()
        if models[best].mean() < baseline.mean():
            cases = "markets" if baseline.name == SAME_RATES else "forecasts"
            yield (
                f"In the {word}, {name} forecasts best, with a mean error of {ours} against the "
                f"baseline's {theirs}; it beats the baseline in {wins} of {len(sizes)} {cases}."
            )
        else:
            yield (
                f"In the {word}, the baseline wins: its mean error is {theirs}, against {ours} for "
                f"the best of the models, {name}."
            )
    if (rows["mirror"] == TIE).any():
        yield "Where the other markets cannot choose a branch, the worse forecast counts here."


def method_notes(results: Results, rows: pd.DataFrame) -> Iterator[str]:
    left_out = "Each market is left out in turn"
    if len(folds(results.markets)) < len(results.markets):
        left_out = "The markets are dealt into two halves. Each half is left out in turn"
    yield (
        f"{left_out}, the model is fitted to the others, and a market's marriages are predicted "
        "from its singles alone."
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
