"""What a TU with a richer basis says of another model's lead over TU."""

from collections.abc import Iterator

from marriage.exhibits.results import Results
from marriage.fitting.selection import REJECTION, rivals
from marriage.models import entry
from marriage.wording.formats import brief, counted, number

_UNSTATED = (
    "That is no evidence for the study's basis: the noise of the counts was not stated, so "
    "whatever the basis misses may have been taken for noise."
)


def benchmark_findings(results: Results) -> Iterator[tuple[str, str]]:
    models = results.selection["models"]
    for model in models:
        if model not in rivals(models):
            yield "A benchmark model", " ".join(_sentences(results, model))


def _sentences(results: Results, model: str) -> Iterator[str]:
    best = results.selection["best"]
    rich, leader = results.summary(model), results.summary(best)
    name, its = entry(model).label, entry(best).label
    tu = results.summary("tu") if "tu" in results.selection["models"] else None
    if tu and rich["parameters"] == tu["parameters"]:
        yield f"{name} is TU here: these data leave it nothing to add to the study's basis."
        return
    lead = tu["scaled_bic"] - leader["scaled_bic"] if tu else 0
    if tu and lead > REJECTION:
        yield f"On the study's basis, {its} leads TU by {brief(lead)} points of scaled BIC."
    gap = rich["scaled_bic"] - leader["scaled_bic"]
    yield (
        f"{name}, which is TU on a richer basis with {counted(rich['parameters'], 'parameter')}, "
        f"is {_apart(gap)} in scaled BIC, against {results.label(best)} with "
        f"{number(leader['parameters'])}."
    )
    # As for a rejection, a model is behind only if both criteria say so.
    behind = min(gap, rich["scaled_aic"] - leader["scaled_aic"]) > REJECTION
    if not rich["converged"]:
        yield "It has not converged, so draw nothing from that."
    elif best == "tu" or (tu and lead <= REJECTION):
        if gap < -REJECTION:
            yield "So the study's basis misses a pattern in who marries whom."
        elif results.noise_is_stated:
            yield "So these richer terms find no pattern that the study's basis misses."
        else:
            yield _UNSTATED
    elif behind and not results.noise_is_stated:
        yield _UNSTATED
    elif behind:
        yield (
            f"So these richer terms do not explain {its}'s lead. It may come from the matching "
            "function, or from what this basis still misses: in one market, TU with a term for "
            "every cell fits exactly."
        )
    else:
        which = "" if gap <= REJECTION else ", by the scaled AIC though not by the scaled BIC,"
        yield (
            f"So{which} a richer basis is enough to make up {its}'s lead, which is no evidence on "
            "how freely spouses transfer utility."
        )


def _apart(gap: float) -> str:
    """Models that fit a small market exactly differ by rounding alone."""
    if abs(gap) < 0.01:
        return "tied"
    return f"{brief(abs(gap))} points {'behind' if gap > 0 else 'ahead'}"
