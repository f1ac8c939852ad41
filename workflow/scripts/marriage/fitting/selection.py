"""Which model is best, and which the data do not reject, by criteria scaled to the sample."""

from collections.abc import Collection, Mapping
from typing import Any

from marriage.models import entry

Summary = Mapping[str, Any]

# A fit is rejected if both scaled criteria put it this far behind: odds of about 150 to 1.
REJECTION = 10.0
# With fewer degrees of freedom, a model's dispersion is used only if no other has more.
ENOUGH_FREEDOM = 5
# The sources of a dispersion that owe nothing to a fit. Any other includes the models' misfit or is
# a guess, so a test that passes on it is no evidence.
STATED = ("weights", "sample_size", "counts")
# The likelihood ratio against shared preferences that rejects them, for each degree of freedom.
UNSHARED = 1.5


def rivals(models: Collection[str]) -> list[str]:
    """The models on the study's own basis, unless there is none.

    A benchmark model has a richer one. Its lead would speak for that basis and against no
    matching function, so it is never the best and rejects nothing.
    """
    return [model for model in models if not entry(model).benchmark] or list(models)


def points_from_rejection(summaries: Mapping[str, Summary]) -> dict[str, float]:
    """How many more scaled points each model could lose. Below zero, it is rejected."""
    lowest = {
        key: min(summaries[model][key] for model in rivals(summaries))
        for key in ("scaled_aic", "scaled_bic")
    }
    points = {
        model: REJECTION - min(summary[key] - least for key, least in lowest.items())
        for model, summary in summaries.items()
    }
    return points | {m: max(points[m], 0.0) for m in summaries if _untestable(m, summaries)}


def _untestable(model: str, summaries: Mapping[str, Summary]) -> bool:
    """A model that leaves no residuals, beside a worse one whose misfit was taken for noise.

    Its lead would be divided by that very misfit, so that no lead could ever save it.
    """
    summary = summaries[model]
    source = summaries.get(summary.get("sampling", {}).get("model"))
    return (
        source is not None
        and summary["pearson"]["degrees_of_freedom"] < ENOUGH_FREEDOM
        and summary["loglik"] > source["loglik"]
    )


def preferences_differ(sharing: Mapping[str, Any] | None) -> bool:
    """By markets/sharing.json. A search among many maxima gains more than χ² allows for."""
    if not sharing or not (freedom := sharing["degrees_of_freedom"]):
        return False
    return sharing["likelihood_ratio"] > UNSHARED * freedom and sharing["p_value"] < 1e-3


def select(summaries: Mapping[str, Summary]) -> dict[str, Any]:
    """The content of selection.json. The scaled BIC decides; a tie goes to the first listed."""

    def lowest(criterion: str, group: str | None = None) -> str | None:
        among = [model for model in rivals(summaries) if group in (None, entry(model).group)]
        return min(among, key=lambda model: summaries[model][criterion], default=None)

    leaders = {group: lowest("scaled_bic", group) for group in ("etu", "tu", "ntu", "other")}
    featured = [model for model in leaders.values() if model]
    return {
        "models": list(summaries),
        "best": lowest("scaled_bic"),
        "best_by_scaled_aic": lowest("scaled_aic"),
        "best_by_bic": lowest("bic"),
        "best_by_aic": lowest("aic"),
        "best_etu": leaders["etu"],
        "dispersion": next(iter(summaries.values()))["dispersion"],
        "not_rejected": [
            model for model, points in points_from_rejection(summaries).items() if points >= 0
        ],
        "featured": featured,
        "asymmetric": [model for model in featured if entry(model).group != "other"],
    }
