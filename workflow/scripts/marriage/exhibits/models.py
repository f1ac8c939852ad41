"""The models' names, and the choice of those that the exhibits show. Light, for the Snakefile."""

import math
from collections.abc import Mapping
from typing import Any

from marriage.models import entry, label

Summary = Mapping[str, Any]


def model_name(model: str, summary: Summary | None) -> str:
    return "Parameter-free" if model == "parameter_free" else label(model, summary)


def select(summaries: Mapping[str, Summary]) -> dict[str, Any]:
    """The content of selection.json. The BIC decides; a tie goes to the model listed first."""

    def lowest(criterion: str, among: str | None = None) -> str | None:
        rivals = [model for model in summaries if among in (None, entry(model).group)]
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
        "asymmetric": [model for model in featured if entry(model).group != "other"],
    }
