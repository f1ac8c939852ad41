"""The warning that some terms have no finite estimate."""

from collections.abc import Iterable

from marriage.fitting.selection import Summary
from marriage.wording.formats import counted, listing

_MOST_NAMED = 8


def separation_warning(summaries: Iterable[Summary]) -> str | None:
    """It names each column once, whichever models and surpluses have it."""
    found = []
    for summary in summaries:
        # The first two releases stored only the coefficients' names.
        found += summary.get("infinite_columns", summary["unidentified"]["infinite"])
    names = list(dict.fromkeys(found))
    if not names:
        return None
    if (more := len(names) - _MOST_NAMED) > 0:
        names[_MOST_NAMED:] = [f"{counted(more, 'other')} in summary.json"]
    return (
        f"Warning: no finite estimate for {listing(names)}. Nobody marries in their cells, or "
        "nobody stays single; the other terms are fitted in that limit."
    )
