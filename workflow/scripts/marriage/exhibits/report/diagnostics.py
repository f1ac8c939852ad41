"""What a careful reader checks before trusting a fit."""

import math
from collections.abc import Iterator

import pandas as pd

from marriage.exhibits.branches import CRITICAL_RATIO, branches_tie, fits_alike, gap, has_mirror
from marriage.exhibits.changes import missing_interval_notes
from marriage.exhibits.report.findings import fits
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.fitting.selection import Summary
from marriage.wording.formats import MISSING, brief, number

SAME_MAXIMUM = 0.1  # points of log-likelihood, divided by the dispersion
MOST_NAMES = 20
UNIDENTIFIED = ("infinite", "flat", "collinear")
_SIGNED_GAPS = (
    "In the asymmetric specification, a trend in a signed gap equals opposite trends in the "
    "spouses' levels. That makes most coefficients collinear, but leaves U + V determined."
)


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
        summary = results.summary(model, specification)
        found = [status for status in UNIDENTIFIED if summary["unidentified"].get(status)]
        if names := {status: _abridged(summary, status) for status in found}:
            yield f"{results.label(model, specification)}, {specification}", names


def _abridged(summary: Summary, status: str) -> list[str]:
    """A long list of names as a count for each term, such as `59 of alpha[wife_age]`."""
    names = summary["unidentified"][status]
    # The first two releases stored only the names.
    if len(names) <= MOST_NAMES or "unidentified_by_term" not in summary:
        return names
    terms = summary["unidentified_by_term"][status]
    return [f"{count} of {term}" if count > 1 else term for term, count in terms.items()]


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
        starts = results.csv(f"fits/{specification}/{model}/starts.csv")
        starts = starts.assign(role=starts.get("role", ""))  # the first release stored none
        cells[specification, model] = [
            "yes" if summary["converged"] else "NO",
            number(summary["loglik"], 1),
            brief(summary["margin_error"], 1),
            *_search(starts, SAME_MAXIMUM * summary["dispersion"]),
            number(_later_gain(starts, summary), 1),
            number(len(summary["maxima"])),
        ]
    columns = [*map(Column, ("Converged", "Log-likelihood", "Margin error"))]
    columns += [Column(heading, "Starts") for heading in ("At κ", "At the best", "Later gain")]
    columns.append(Column("Other maxima"))
    notes = [
        "The margin error is the largest relative error in a type's numbers at the equilibrium.",
        "Starts compete at one κ, which may not be the fit's, and the best is carried on.",
        f"A start is at the best if it ends within {SAME_MAXIMUM:g} scaled points of the highest "
        "there.",
        "Only independent starts count. Restarts and perturbations around the best agree with "
        "each other even when they are wrong, though one may set the highest.",
        "The later gain in log-likelihood came from restarting at the other models' fits: if it is "
        "large, even starts that agree had missed the maximum.",
        "The likelihood can have several maxima, and no search proves that the highest was found. "
        "Those that are nearly as good are kept, and enter the fitted models' range.",
    ]
    return _by_fit(results, "Starts and convergence", columns, cells, notes)


def _search(starts: pd.DataFrame, within: float) -> list[str]:
    """The κ at which most independent starts were tried, and how many of them agree there."""
    tried = starts[starts["role"] == "independent"]
    if tried.empty:
        return [MISSING, MISSING]
    rivals, highest, kappa = tried["loglik"], starts["loglik"].max(), math.nan
    if tried["kappa"].notna().any():
        kappa = tried["kappa"].value_counts(sort=False).idxmax()
        # A start that failed reached no κ, and counts against the rest.
        rivals = rivals[(tried["kappa"] == kappa) | rivals.isna()]
        highest = starts.loc[starts["kappa"] == kappa, "loglik"].max()
    return [brief(kappa), f"{(rivals > highest - within).sum()} of {len(rivals)}"]


def _later_gain(starts: pd.DataFrame, summary: Summary) -> float:
    first = starts[starts["round"] == 1]
    finished = first.loc[first["role"] == "final", "loglik"]
    return max(summary["loglik"] - (finished if len(finished) else first["loglik"]).max(), 0.0)


def _mirrors(results: Results) -> Table:
    cells = {}
    for specification, model in fits(results):
        summary = results.summary(model, specification)
        if mirror := summary["mirror"]:
            cells[specification, model] = [
                number(summary["men_elasticity"], 2),
                number(mirror["men_elasticity"], 2),
                *(number(value, 1) for value in (gap(summary), mirror["gap_se"])),
                number(mirror["likelihood_ratio"], 1),
                brief(mirror["kappa"]),
                _verdict(summary) + ("" if mirror["converged"] else "; NOT converged"),
            ]
    columns = [Column(heading, "Elasticity in men") for heading in ("Fit", "Mirror")]
    columns += [Column(heading, "Log-likelihood") for heading in ("Gap", "S.e.", "Ratio")]
    columns += [Column("κ", "Mirror"), Column("Verdict", "Mirror", "left")]
    notes = [
        "The elasticity of marriages in single men says which sex's numbers matter more.",
        "The gap is the fit's log-likelihood minus the mirror's, and the ratio is twice the gap, "
        "scaled to the effective sample.",
        f"A mirror fits as well if the ratio is under {CRITICAL_RATIO}. The two maxima are not "
        "nested, so a larger ratio is not enough to rule it out: the gap must also exceed 1.96 "
        "standard errors (Vuong's test).",
    ]
    return _by_fit(results, "The two branches", columns, cells, notes)


def _verdict(summary: Summary) -> str:
    if not has_mirror(summary):
        return "leads back to the fit"
    if fits_alike(summary):
        return "fits as well"
    return "not ruled out" if branches_tie(summary) else "fits worse"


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
        "None of these has an estimate or a standard error. One undetermined combination can "
        "involve many coefficients, so the columns need not add up.",
        _SIGNED_GAPS if any(spec == "asymmetric" for spec, _ in cells) else "",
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
