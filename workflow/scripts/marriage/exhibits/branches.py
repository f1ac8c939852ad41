"""A fit and its mirror: whether the data tell them apart, and the words for it."""

from marriage.exhibits.results import Results
from marriage.fitting.selection import Summary
from marriage.wording.formats import brief, listing

# The 5% point of χ²(1). A mirror with a smaller likelihood ratio ties whatever Vuong's test says.
CRITICAL_RATIO = 3.84


def has_mirror(summary: Summary) -> bool:
    return bool(summary["mirror"] and summary["mirror"]["distinct"])


def branches(results: Results, model: str) -> list[str]:
    return ["best", "mirror"] if has_mirror(results.summary(model)) else ["best"]


def branches_tie(summary: Summary) -> bool:
    """Whether the fit has a mirror that the data cannot tell from it."""
    return has_mirror(summary) and bool(summary["mirror"]["indistinguishable"])


def fits_alike(summary: Summary) -> bool:
    """A tie in the likelihood itself, and not only within its sampling error."""
    return branches_tie(summary) and summary["mirror"]["likelihood_ratio"] < CRITICAL_RATIO


def gap(summary: Summary) -> float:
    """How far the mirror's log-likelihood is below the fit's."""
    return max(summary["loglik"] - summary["mirror"]["loglik"], 0.0)


def branch_notes(results: Results, models: list[str]) -> list[str]:
    """Why there are two answers, and which of them the data rule out."""
    summaries = {results.label(m): results.summary(m) for m in models}
    mirrored = {label: summary for label, summary in summaries.items() if has_mirror(summary)}
    if not mirrored:
        return []
    notes = ["A fit's mirror is a second maximum of the likelihood, with the sexes' roles swapped."]

    def named(labels: list[str]) -> str:
        return "every ETU and NTU model" if len(labels) == len(mirrored) > 2 else listing(labels)

    if alike := [label for label, summary in mirrored.items() if fits_alike(summary)]:
        notes.append(f"It fits as well for {named(alike)}.")
    for tied, verdict in (
        (True, "It fits worse by no more than sampling error (Vuong's test)"),
        (False, "It fits worse"),
    ):
        gaps = {
            label: f"by {brief(gap(s))} (s.e. {brief(s['mirror']['gap_se'])}) for {label}"
            for label, s in mirrored.items()
            if label not in alike and branches_tie(s) == tied
        }
        if len(gaps) > 2:
            notes.append(f"{verdict} for {named(list(gaps))}.")
        elif gaps:
            notes.append(f"{verdict}: its log-likelihood is lower {listing(gaps.values())}.")
    if any(map(branches_tie, mirrored.values())):
        notes.append("Where the data cannot choose, neither is preferred: read them as a range.")
    notes += [
        f"With κ estimated, the mirror has its own: {brief(summary['mirror']['kappa'])}."
        for summary in mirrored.values()
        if brief(summary["mirror"]["kappa"]) != brief(summary["kappa"])
    ]
    if unfinished := [label for label, s in mirrored.items() if not s["mirror"]["converged"]]:
        notes.append(f"The mirror's search did not converge for {listing(unfinished)}.")
    return notes
