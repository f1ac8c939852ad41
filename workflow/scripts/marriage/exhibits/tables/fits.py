"""How the models compare, and how well the leading ones fit."""

from typing import Any

import pandas as pd

from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.fitting.selection import REJECTION, rivals
from marriage.models import entry
from marriage.study.partition import cross_sum
from marriage.wording.formats import brief, decimals_for, number, percent

_KEYS = ["kappa", "kappa_bound", "loglik", "parameters", "identified", "aic", "bic", "converged"]


def selection(results: Results) -> Table:
    chosen = results.selection
    models = rivals(chosen["models"])
    summaries = [results.summary(model) for model in models]
    data = pd.DataFrame([{key: summary[key] for key in _KEYS} for summary in summaries])
    data.insert(0, "model", models)
    for criterion in ("aic", "bic"):
        data[f"{criterion}_above_best"] = data[criterion] - data[criterion].min()
    data["best"] = data["model"] == chosen["best_by_bic"]
    rows = [
        [results.label(row.model), number(row.parameters), number(row.identified)]
        + [number(value, 1) for value in (row.loglik, row.aic_above_best, row.bic_above_best)]
        for row in data.itertuples()
    ]
    leaders = [("aic", chosen["best_by_aic"]), ("bic", chosen["best_by_bic"])]
    return Table(
        "Likelihoods and information criteria",
        data,
        [
            Column("Model", align="left"),
            *(Column(heading, "Parameters") for heading in ("Counted", "Identified")),
            Column("Log-likelihood"),
            *(Column(heading, "Above the lowest") for heading in ("AIC", "BIC")),
        ],
        [Panel(rows)],
        [
            *(
                f"Lowest {key.upper()}: {number(data[key].min(), 1)}, for {results.label(model)}."
                for key, model in leaders
            ),
            f"The BIC has n = {brief(summaries[0]['sample_size'])}.",
            "The criteria count every coefficient, as the paper does; the identified ones are "
            "those that the data determine.",
            "As in the paper, they take every unit of the counts as an observation. "
            "The scaled criteria choose the best model.",
        ],
    )


def scaled(results: Results) -> Table:
    chosen = results.selection
    summaries = [results.summary(model) for model in chosen["models"]]
    keys = [
        "loglik",
        "parameters",
        "dispersion",
        "effective_sample_size",
        "scaled_aic",
        "scaled_bic",
    ]
    data = pd.DataFrame([{key: summary[key] for key in keys} for summary in summaries])
    data.insert(0, "model", chosen["models"])
    data["own_dispersion"] = [summary["pearson"]["dispersion"] for summary in summaries]
    for criterion, leader in (("scaled_aic", "best_by_scaled_aic"), ("scaled_bic", "best")):
        data[f"{criterion}_above_best"] = (
            data[criterion] - results.summary(chosen[leader])[criterion]
        )
    data["best"] = data["model"] == chosen["best"]
    data["rejected"] = ~data["model"].isin(chosen["not_rejected"])
    rows = [
        [
            results.label(row.model),
            number(row.parameters),
            brief(row.own_dispersion),
            *(number(gap, 1) for gap in (row.scaled_aic_above_best, row.scaled_bic_above_best)),
            _verdict(row, chosen["models"]),
        ]
        for row in data.itertuples()
    ]
    notes = [
        f"Each log-likelihood is divided by one dispersion, {brief(chosen['dispersion'])}, and the "
        f"BIC has n = {brief(summaries[0]['effective_sample_size'])}.",
        "A model's own dispersion is Pearson's: the counts' noise, and its misfit.",
        f"A model is rejected if it is more than {REJECTION:g} points above the best by both "
        "criteria.",
        *(
            f"{results.label(model)} has a richer basis, which the others could have too. It is a "
            "benchmark model, and rejects none of them."
            for model in chosen["models"]
            if entry(model).benchmark
        ),
    ]
    return Table(
        "Information criteria scaled to the sample",
        data,
        [
            Column("Model", align="left"),
            *map(Column, ("Parameters", "Own dispersion")),
            *(Column(heading, "Above the best, scaled") for heading in ("AIC", "BIC")),
            Column("Verdict", align="left"),
        ],
        [Panel(rows)],
        notes,
    )


def _verdict(row: Any, models: list[str]) -> str:
    verdict = "best" if row.best else "rejected" if row.rejected else "not rejected"
    return verdict if row.model in rivals(models) else f"benchmark, {verdict}"


def goodness(results: Results) -> Table:
    models, groups = results.selection["featured"], (results.men.rows, results.women.rows)
    observed = cross_sum(results.observed, *groups).ravel()
    pairs = pd.MultiIndex.from_product([g.labels for g in groups], names=["husband", "wife"])
    parts = []
    for model in models:
        fitted = cross_sum(results.fitted(model), *groups).ravel()
        part = pd.DataFrame({"observed": observed, "fitted": fitted}, index=pairs).reset_index()
        part.insert(0, "model", model)
        part["percent_error"] = 100 * (fitted / part["observed"].where(observed > 0) - 1)
        parts.append(part.assign(deviance=results.summary(model)["deviance"]))

    # Bands of a numeric trait make many cells that are nearly empty. The CSV file has them all.
    shown = parts[0].index[observed >= (observed.sum() / 200 if len(observed) > 25 else 0)]
    decimals = decimals_for(observed)
    rows = [
        [*pairs[cell], number(observed[cell], decimals)]
        + [
            text
            for part in parts
            for text in (
                number(part["fitted"][cell], decimals),
                percent(part["percent_error"][cell], 1, sign=True),
            )
        ]
        for cell in shown
    ]
    deviances = [results.summary(model)["deviance"] for model in models]
    last = [text for value in deviances for text in (number(value, decimals_for(deviances)), "")]
    notes = [
        "The deviance is over all pairs of types and the singles"
        f"{', in every period' if results.period else ''}: twice the distance from the "
        "log-likelihood of a perfect fit."
    ]
    if len(shown) < len(observed):
        notes.append("Cells with under 0.5% of the marriages are in the CSV file only.")
    return Table(
        f"Observed and fitted marriages by {groups[0].name}",
        pd.concat(parts, ignore_index=True),
        [Column("Husband", align="left"), Column("Wife", align="left"), Column("Observed")]
        + [Column(heading, results.label(m)) for m in models for heading in ("Fitted", "Error")],
        [Panel(rows), Panel([["Deviance", "", "", *last]])],
        notes,
    )
