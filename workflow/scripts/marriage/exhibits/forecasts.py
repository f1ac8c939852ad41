"""The forecasts of markets that were left out of the fit, against the baseline's."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.results import Results
from marriage.models import FREE, label
from marriage.wording.formats import listing, percent

FORECASTS = "markets/forecasts.csv"
BASELINE = "same_rates"
ERRORS = {"total_error": "total", "pattern_error": "pattern"}


def forecasts(results: Results) -> pd.DataFrame:
    """The file's rows, indexed by market and model."""
    return pd.concat({name: t.set_index("model") for name, t in results.each(FORECASTS).items()})


def mean_errors(rows: pd.DataFrame) -> pd.DataFrame:
    """By model, the mean size of each error on each branch."""
    columns = [f"{error}{branch}" for error in ERRORS for branch in ("", "_mirror")]
    return rows[columns].abs().groupby(level="model", sort=False).mean()


def forecaster(rows: pd.DataFrame, model: str) -> str:
    """Not the name of the fit to all markets: each forecast has a fit, and a κ, of its own."""
    if model == BASELINE:
        return "Same rates (baseline)"
    converged = rows.xs(model, level="model")["converged"].all()
    name = f"{label(model)} (κ estimated)" if model == FREE else label(model)
    return name + ("" if converged else ", not always converged")


def verdicts(rows: pd.DataFrame) -> Iterator[str]:
    """For each error, the baseline against the best model. A tie of branches counts its worse."""
    tied = rows["mirror"] == "indistinguishable"
    for error, word in ERRORS.items():
        sizes = rows[[error, f"{error}_mirror"]].abs()
        sizes = sizes.max(axis=1).where(tied, sizes[error]).unstack("model", sort=False).dropna()
        if sizes.empty:
            continue
        baseline, models = sizes[BASELINE], sizes.drop(columns=BASELINE)
        best = models.mean().idxmin()
        theirs, ours = (percent(100 * errors.mean(), 1) for errors in (baseline, models[best]))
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
    if tied.any():
        yield "Where the other markets cannot choose a branch, the worse forecast counts here."


def method_notes(rows: pd.DataFrame) -> Iterator[str]:
    yield (
        "Each market is left out in turn, the model is fitted to the others, and the market's "
        "marriages are predicted from its singles alone."
    )
    for rule in rows["own_parameters"].unique():
        if rule != "none":
            yield f"Its own parameters are {rule}."
    yield (
        "The baseline applies the other markets' marriage rates per man and per woman, and takes "
        "the mean."
    )
    if len(partial := rows.index[rows["left_out"] > 0].unique(0)):
        yield (
            f"In {listing(partial)}, some types are unknown in other markets, and are predicted "
            "not to marry."
        )
