"""What a careful reader checks before trusting a fit."""

from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.changes import missing_interval_notes
from marriage.exhibits.formats import brief, number, sentence
from marriage.exhibits.models import branches_tie, has_mirror
from marriage.exhibits.report.findings import fits
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table

SAME_MAXIMUM = 1.0  # points of log-likelihood
UNIDENTIFIED = ("infinite", "flat", "collinear")


def tables(results: Results) -> Iterator[Table]:
    yield _convergence(results)
    if any(results.summary(model, spec)["mirror"] for spec, model in fits(results)):
        yield _mirrors(results)
    yield _coefficients(results)
    if results.has("data/sample_flow.csv"):
        yield _sample_flow(results)


def unidentified(results: Results) -> Iterator[tuple[str, dict[str, list[str]]]]:
    """Each fit that has coefficients with no estimate, and their names by status."""
    for specification, model in fits(results):
        listed = results.summary(model, specification)["unidentified"]
        if names := {status: listed[status] for status in UNIDENTIFIED if listed.get(status)}:
            yield f"{results.label(model, specification)}, {specification}", names


def sampling(results: Results) -> list[str]:
    summaries = [results.summary(model) for model in results.selection["models"]]
    return list(dict.fromkeys(sentence(s["sampling"]["description"]) for s in summaries))


def _by_fit(
    results: Results,
    title: str,
    columns: list[Column],
    cells: dict[tuple[str, str], list[str]],
    notes: list[str],
) -> Table:
    panels: dict[str, list[list[str]]] = {}
    for (specification, model), row in cells.items():
        panels.setdefault(specification, []).append([results.label(model, specification), *row])
    blocks = [Panel(rows, f"{name.capitalize()} specification") for name, rows in panels.items()]
    return Table(title, pd.DataFrame(), [Column("Model", align="left"), *columns], blocks, notes)


def _convergence(results: Results) -> Table:
    cells = {}
    for specification, model in fits(results):
        summary = results.summary(model, specification)
        reached = results.csv(f"fits/{specification}/{model}/starts.csv")["loglik"]
        cells[specification, model] = [
            "yes" if summary["converged"] else "NO",
            number(summary["loglik"], 1),
            brief(summary["margin_error"], 1),
            f"{(reached > summary['loglik'] - SAME_MAXIMUM).sum()} of {len(reached)}",
        ]
    headings = ("Converged", "Log-likelihood", "Margin error", "Starts at the best")
    notes = [
        "The margin error is the largest relative error in a type's numbers at the equilibrium.",
        f"A start is at the best if it ends within {SAME_MAXIMUM:g} point of it.",
        "The likelihood can have several maxima, and no search proves that the highest was found.",
    ]
    return _by_fit(results, "Convergence", list(map(Column, headings)), cells, notes)


def _mirrors(results: Results) -> Table:
    cells = {}
    for specification, model in fits(results):
        summary = results.summary(model, specification)
        if mirror := summary["mirror"]:
            verdict = "fits as well" if branches_tie(summary) else "fits worse"
            verdict = verdict if has_mirror(summary) else "leads back to the fit"
            cells[specification, model] = [
                number(summary["men_elasticity"], 2),
                number(mirror["men_elasticity"], 2),
                brief(mirror["kappa"]),
                number(mirror["loglik"], 1),
                number(mirror["likelihood_ratio"], 1),
                verdict + ("" if mirror["converged"] else "; NOT converged"),
            ]
    columns = [Column(heading, "Elasticity in men") for heading in ("Fit", "Mirror")]
    columns += [
        Column(heading, "Mirror") for heading in ("κ", "Log-likelihood", "Likelihood ratio")
    ]
    notes = [
        "The elasticity of marriages in single men says which sex's numbers matter more.",
        "The likelihood ratio is scaled to the effective sample.",
    ]
    return _by_fit(
        results, "The two branches", [*columns, Column("Verdict", "Mirror", "left")], cells, notes
    )


def _coefficients(results: Results) -> Table:
    cells = {}
    for specification, model in fits(results):
        summary = results.summary(model, specification)
        counts = [len(summary["unidentified"].get(status, ())) for status in UNIDENTIFIED]
        cells[specification, model] = [
            *map(number, (summary["parameters"], summary["identified"], *counts)),
            "no" if summary["no_se_reason"] else "yes",
        ]
    headings = ["Counted", "Identified", *map(str.capitalize, UNIDENTIFIED), "Standard errors"]
    notes = [
        "Infinite: no finite value is best, as for a gap at which nobody marries.",
        "Flat: the likelihood does not depend on it. Collinear: others can stand in for it.",
        "None of these has an estimate or a standard error.",
        *missing_interval_notes(results, results.selection["models"]),
    ]
    return _by_fit(results, "Coefficients", list(map(Column, headings)), cells, notes)


def _sample_flow(results: Results) -> Table:
    flow = results.csv("data/sample_flow.csv")
    counts = ["records_dropped", "weight_dropped", "records_left", "weight_left"]
    panels = [
        Panel(
            [[row["step"], *(number(row[c]) for c in counts)] for _, row in part.iterrows()], source
        )
        for source, part in flow.groupby("source", sort=False)
    ]
    columns = [Column(h, group) for group in ("Dropped", "Left") for h in ("Records", "Weight")]
    return Table(
        "From raw records to the sample", flow, [Column("Step", align="left"), *columns], panels
    )
