"""The models' names, and the choice of those that the exhibits show. Light, for the Snakefile."""

import math
from collections.abc import Mapping
from typing import Any

from marriage.common.formats import brief

Summary = Mapping[str, Any]

_NAMES = {
    "ntu": "NTU",
    "tu": "TU",
    "harmonic": "Harmonic mean",
    "dagsvik": "Dagsvik–Menzel",
    "csw": "Chiappori–Salanié–Weiss",
    "cobb_douglas": "Cobb–Douglas",
    "dynamic": "Choo's dynamic model",
    "parameter_free": "Parameter-free",
}


def family(model: str) -> str:
    """`etu`, `tu`, `ntu`, or `other` for a model that is not in the paper's application."""
    return "etu" if model.startswith("etu_") else model if model in ("tu", "ntu") else "other"


def model_name(model: str, summary: Summary | None) -> str:
    """A fit's name wherever it is shown, with what a reader must not miss."""
    remarks = []
    if summary and model == "etu_free":
        remarks.append(f"κ = {brief(summary['kappa'])}")
        remarks.append("estimated on its bound" if summary["kappa_bound"] else "estimated")
    elif family(model) == "etu":
        remarks.append(f"κ = {brief(float(model.removeprefix('etu_')), 6)}")
    if summary and not summary["converged"]:
        remarks.append("not converged")
    name = _NAMES.get(model, "ETU")
    return f"{name} ({', '.join(remarks)})" if remarks else name


def select(summaries: Mapping[str, Summary]) -> dict[str, Any]:
    """The content of selection.json. The BIC decides; a tie goes to the model listed first."""

    def lowest(criterion: str, among: str | None = None) -> str | None:
        rivals = [model for model in summaries if among in (None, family(model))]
        scores = {model: summaries[model][criterion] for model in rivals}
        return min(rivals, key=lambda m: math.inf if scores[m] is None else scores[m], default=None)

    leaders = {name: lowest("bic", name) for name in ("etu", "tu", "ntu", "other")}
    featured = [model for model in leaders.values() if model]
    return {
        "models": list(summaries),
        "best": lowest("bic"),
        "best_by_aic": lowest("aic"),
        "best_etu": leaders["etu"],
        "featured": featured,
        "asymmetric": [model for model in featured if family(model) != "other"],
    }
