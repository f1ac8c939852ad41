"""Users' labels in a figure: in a font that has their letters, and short enough to fit."""

import logging
import textwrap
from collections.abc import Iterable
from functools import cache

import matplotlib as mpl
from matplotlib import font_manager

FONT = "DejaVu Sans"  # comes with matplotlib, so figures are alike on every machine

log = logging.getLogger(__name__)


def fonts_for(labels: Iterable[str]) -> list[str]:
    """The usual font, then any installed ones that have the letters which it lacks."""
    fonts, missing = [FONT], set("".join(labels)) - _letters(FONT)
    for name in sorted(_installed()):
        if missing and missing & _letters(name):
            fonts.append(name)
            missing -= _letters(name)
    if missing:
        log.warning(
            "No installed font has the letters %s, so the figure shows their code points. "
            "Install a font that does, such as Noto, and delete matplotlib's cache in %s.",
            "".join(sorted(missing)),
            mpl.get_cachedir(),
        )
    return fonts


def legible(text: str, width: int = 60) -> str:
    """At most `width` characters. Both ends are kept, since labels often differ in one only."""
    fonts = [_letters(name) for name in mpl.rcParams["font.family"]]
    text = "".join(c if any(c in font for font in fonts) else f"[U+{ord(c):04X}]" for c in text)
    return text if len(text) <= width else f"{text[: width // 2]}…{text[-((width - 1) // 2) :]}"


def wrapped(text: str, width: int) -> str:
    """On up to three lines of `width` characters."""
    return "\n".join(textwrap.wrap(legible(text, 3 * width - 6), width, break_on_hyphens=False))


@cache
def _installed() -> dict[str, str]:
    """The file of each upright font. Last Resort is left out: it has every letter, as a box."""
    return {
        font.name: font.fname
        for font in reversed(font_manager.fontManager.ttflist)
        if (font.style, font.weight) == ("normal", 400) and "Last Resort" not in font.name
    }


@cache
def _letters(name: str) -> frozenset[str]:
    return frozenset(map(chr, font_manager.get_font(_installed()[name]).get_charmap()))
