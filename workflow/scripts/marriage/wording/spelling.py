"""Names and labels as people type them: what counts as the same, and what was probably meant."""

import re
import unicodedata
from collections.abc import Iterable
from difflib import get_close_matches

MOST_LISTED = 15

# East Asian keyboards type wide forms of the ASCII characters.
NARROW = {code + 0xFEE0: code for code in range(0x21, 0x7F)}


def tidy(text: str) -> str:
    """Text with its accents composed, and without stray spaces or invisible marks."""
    visible = re.sub("[\ufeff\u200b\u200e\u200f]", "", unicodedata.normalize("NFC", text))
    return " ".join(visible.split())


def fold(text: str) -> str:
    """What two spellings of one label have in common."""
    return tidy(text).translate(NARROW).casefold()


def column_name(header: object) -> str:
    """The name that a header stands for: `Husband Age` is `husband_age`."""
    return re.sub(r"[ _.\-]+", "_", tidy(str(header)).translate(NARROW).lower()).strip("_")


def closest(name: object, known: Iterable[object], likeness: float = 0.6) -> str | None:
    choices = {str(choice).casefold(): str(choice) for choice in known}
    matches = get_close_matches(str(name).casefold(), choices, n=1, cutoff=likeness)
    return choices[matches[0]] if matches else None


def short_list(names: Iterable[object]) -> str:
    """The first few of a user's names or values, which may be thousands, for a message."""
    texts = [str(name) for name in names]
    more = f" and {len(texts) - MOST_LISTED:,} more" if len(texts) > MOST_LISTED else ""
    return ", ".join(texts[:MOST_LISTED]) + more


def unknown(what: str, name: object, known: Iterable[object]) -> str:
    """Say that there is no such `what`, and give the nearest known name or else all of them."""
    known = list(known)
    if match := closest(name, known):
        return f"there is no {what} {name!r}. Did you mean {match!r}?"
    return f"there is no {what} {name!r}. The choices are {short_list(known)}."
