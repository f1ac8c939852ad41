"""The warning that some terms have no finite estimate."""

from collections.abc import Iterable

from marriage.fitting.selection import Summary
from marriage.wording.formats import counted, listing

_MOST_NAMED = 8


def separation_warning(summaries: Iterable[Summary]) -> str | None:
    """It names each term once, whichever models and surpluses have it."""
    names = (name for summary in summaries for name in summary["unidentified"]["infinite"])
    terms = list(dict.fromkeys(name.partition("[")[2][:-1] or name for name in names))
    if not terms:
        return None
    if (more := len(terms) - _MOST_NAMED) > 0:
        terms[_MOST_NAMED:] = [f"{counted(more, 'other')} in summary.json"]
    return (
        f"Warning: no finite estimate for {listing(terms)}. Nobody marries in their cells, or "
        "nobody stays single; the other terms are fitted in that limit."
    )
