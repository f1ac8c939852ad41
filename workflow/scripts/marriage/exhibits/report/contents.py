"""The report's exhibits, in sections and in the order in which a reader wants them."""

import base64
from dataclasses import dataclass, field, replace
from pathlib import Path

from markupsafe import Markup
from PIL import Image

from marriage.exhibits.catalogue import EXHIBITS, Exhibit
from marriage.exhibits.results import Results
from marriage.exhibits.tables.writing import STANDALONE

PAPER, MARKETS = "The paper", "Across markets"
# From the answer to what lies behind it. A section that is not named here comes last.
_SECTIONS = (
    *(PAPER, "The range", "Scenarios side by side", "Scenario", "Counterfactual", MARKETS),
    *("Welfare and sorting", "Data", "Model selection", "Fit", "Robustness"),
)
_PAPER_TEXT = (
    *("Figure 1", "Table 1", "Table 2", "Table 3", "Table 4"),
    *("Figure 2", "Figure 3", "Figure 4", "Figure 5", "Table 5"),
)
_PAPER_ORDER = (*_PAPER_TEXT, *(f"Figure {number}" for number in range(6, 16)))
# The first of these that a study has stands beside its answer.
_OPENING = ("conclusion", "heatmap_marriages")


@dataclass(frozen=True)
class Picture:
    title: str
    caption: str
    size: tuple[int, int]
    png: str = field(repr=False)

    @staticmethod
    def read(path: Path) -> "Picture":
        with Image.open(path) as image:
            png = base64.b64encode(path.read_bytes()).decode()
            return Picture(image.info["Title"], image.info["Description"], image.size, png)


@dataclass(frozen=True)
class Shown:
    """An exhibit on the page. Only the paper's study gives it a `number`."""

    entry: Exhibit
    number: str
    picture: Picture | None
    table: Markup | None


def contents(results: Results) -> tuple[Shown | None, dict[str, list[Shown]]]:
    """The figure of the first screen, and the other exhibits by section, the folded ones last."""
    reports = ("all", "paper") if results.of_paper else ("all",)
    entries = [e for e in EXHIBITS.values() if e.shown in reports and results.has(e.files[-1])]
    opening = next((EXHIBITS[name] for name in _OPENING if EXHIBITS[name] in entries), None)
    entries = [entry for entry in entries if entry is not opening]
    if results.of_paper:
        entries = _as_in_paper(entries)
    sections: dict[str, list[Shown]] = {name: [] for name in _SECTIONS}
    for entry in sorted(entries, key=lambda entry: entry.folded):
        sections.setdefault(entry.section, []).append(_shown(results, entry))
    filled = {name: shown for name, shown in sections.items() if shown}
    return _shown(results, opening) if opening else None, filled


def _as_in_paper(entries: list[Exhibit]) -> list[Exhibit]:
    """The paper's exhibits first, in a section of their own, with those of its appendix folded."""
    numbered = [
        replace(entry, section=PAPER, folded=entry.number not in _PAPER_TEXT)
        for entry in entries
        if entry.number
    ]
    numbered.sort(key=lambda entry: _PAPER_ORDER.index(entry.number))
    return numbered + [entry for entry in entries if not entry.number]


def _shown(results: Results, entry: Exhibit) -> Shown:
    path, number = results.path(entry.files[-1]), entry.number if results.of_paper else ""
    if entry.folder == "figures":
        return Shown(entry, number, Picture.read(path), None)
    return Shown(entry, number, None, Markup(path.read_text("ascii").removeprefix(STANDALONE)))
