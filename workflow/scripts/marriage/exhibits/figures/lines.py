"""How each model is drawn. It stands apart from the models, so that a new colour refits nothing."""

import math
from dataclasses import dataclass, replace
from typing import Any

from marriage.models import FREE, entry

INK, GREY, PALE = "#1a1a1a", "#6b6b6b", "#c9c9c9"


@dataclass(frozen=True)
class Line:
    """How a series is drawn, in values that matplotlib takes. A `label` puts it in the legend."""

    colour: str
    dash: str | tuple[float, tuple[float, ...]] = "solid"
    marker: str = "o"
    label: str = ""
    width: float = 1.2
    marker_size: float = 4
    marker_edge: float = 1
    filled: bool = False
    always_marked: bool = False

    def options(self, joined: bool = True) -> dict[str, Any]:
        """The keywords of `Axes.plot`: a line, or markers for categories that none should join."""
        return {
            "label": self.label,
            "color": self.colour,
            "linestyle": self.dash if joined else "none",
            "linewidth": self.width,
            "marker": self.marker if self.always_marked or not joined else "none",
            "markersize": self.marker_size,
            "markeredgewidth": self.marker_edge,
            "markerfacecolor": self.colour if self.filled else "none",
        }


# Okabe and Ito's colours, for the colour-blind. Dashes and markers tell the models apart in grey.
LINES = {
    "ntu": Line("#009E73", (0, (1, 1.2)), "^"),
    "tu": Line("#0072B2", (0, (4, 1.6)), "s"),
    FREE: Line("#D55E00", "solid", "o"),
    "tu_flexible": Line("#555555", (0, (3, 1, 1, 1)), "h"),
    "harmonic": Line("#56B4E9", (0, (5, 1.2, 1, 1.2)), "D"),
    "dagsvik": Line("#CC79A7", (0, (4, 1.2, 1, 1.2, 1, 1.2)), "v"),
    "csw": Line("#882255", (0, (8, 1.5)), "P"),
    "cobb_douglas": Line("#332288", (0, (8, 1.2, 2, 1.2)), "X"),
    "dynamic": Line("#999933", (0, (2, 2)), "*"),
    "heteroskedastic": Line("#44AA99", (0, (6, 1.2, 1, 1.2, 1, 1.2)), "<"),
    "nested_logit": Line("#AA4499", (0, (2.5, 1)), ">"),
    "parameter_free": Line(INK, (0, (6, 1.5, 1, 1.5)), "d"),
}
# A study's scenarios take these in turn.
SCENARIO_LINES = (
    Line("#0072B2", "solid", "o"),
    Line("#D55E00", (0, (4, 1.6)), "s"),
    Line("#009E73", (0, (1, 1.2)), "^"),
    Line("#CC79A7", (0, (5, 1.2, 1, 1.2)), "D"),
    Line("#E69F00", (0, (8, 1.5)), "v"),
    Line("#56B4E9", (0, (4, 1.2, 1, 1.2, 1, 1.2)), "P"),
    Line(GREY, (0, (2, 2)), "X"),
)
_UNLISTED = Line("#117733", (0, (3, 3)), "p")
# No figure has lines for two ETU fits, so those with a fixed κ differ in shade alone.
_SHADE_AT_TENTH, _SHADE_AT_HUNDRED = (0xF0, 0xB8, 0x40), (0xB0, 0x3A, 0x00)


def line_of(model: str, label: str = "") -> Line:
    if model in LINES:
        return replace(LINES[model], label=label)
    if kappa := entry(model).kappa:
        return replace(LINES[FREE], colour=_shade(kappa), label=label)
    return replace(_UNLISTED, label=label)


def mirror_line(label: str) -> Line:
    return Line(INK, marker="x", label=label, width=0.7)


def _shade(kappa: float) -> str:
    place = min(max((math.log10(kappa) + 1) / 3, 0), 1)
    channels = zip(_SHADE_AT_TENTH, _SHADE_AT_HUNDRED, strict=True)
    return "#" + "".join(f"{round(low + place * (high - low)):02X}" for low, high in channels)
