"""The lines that close a run: each study's answer, the doubts about it, and its report.

Light, for Snakemake's own process: no pandas, no SciPy.
"""

from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from marriage.models import label
from marriage.storage.damage import read_json
from marriage.study.scenarios import MAIN_SCENARIO, data_folder, results_folder
from marriage.wording.formats import counted, sentence, word_count

MOST_WORDS = 90  # for each study
# The words of a user's title or description: as many as there is room for, between these two.
_SHORTEST, _LONGEST = 3, 25
# The codes of checks.json. The report has each message in full.
_DOUBTS = {
    "preferences_differ": "the markets' preferences differ",
    "nearly_all_marry": "nearly all marry",
    "types_nearly_all_marry": "some types nearly all marry",
    "unbalanced_sexes": "the sexes are unbalanced",
    "thin_cells": "many cells are thin",
    "few_records": "the records are few",
    "no_dispersion": "the noise is guessed",
    "dispersion_from_residuals": "the noise comes from residuals",
    "uncertain_dispersion": "the noise is uncertain",
    "weights_on_one_table": "one table lacks weights",
    "poor_fit": "no model fits well",
    "scenario_outside_data": "a scenario is extreme",
    "input": "an input looks odd",
}


class _Room(NamedTuple):
    """How much a study's lines tell, apart from what they always do."""

    words: int = _SHORTEST
    doubts: int = 1
    best_model: bool = False
    scenarios: int = 1
    paragraphs: int = 1


def closing_summary(studies: Mapping[Path, Sequence[str]]) -> str:
    """For these studies' folders, those on real data first. Each has the names of its scenarios.

    The files cannot name them: those of a scenario stay when it is taken out of the config.
    """
    blocks = [_block(study, scenarios) for study, scenarios in studies.items()]
    return "".join(f"\n{text}\n" for _, text in sorted(blocks, key=lambda b: b[0])).rstrip()


def short_answer(conclusion: Mapping[str, Any]) -> list[str]:
    """Of a conclusion.json. Earlier releases stored only the full statement."""
    return conclusion.get("answer", conclusion["statement"][:1])


def _block(study: Path, scenarios: Sequence[str]) -> tuple[bool, str]:
    """Whether the study is synthetic, and its lines."""
    report = f"Report: {study / 'report.html'}"
    try:
        lines = _fitting(study, scenarios, report)
        return _provenance(study)["synthetic"], "\n  ".join(lines)
    except FileNotFoundError as error:  # Snakemake keeps a report whose inputs were deleted
        return True, f"{study.name}: no summary, since {error.filename} is gone.\n  {report}"


def _fitting(study: Path, scenarios: Sequence[str], report: str) -> list[str]:
    """The most important additions come first. Each is made if it fits beside those before it."""
    additions: list[dict[str, Any]] = [{"words": _LONGEST // 2}, {"doubts": 3}, {"words": _LONGEST}]
    additions += [{"scenarios": count} for count in range(2, len(scenarios) + 1)]
    additions += [{"best_model": True}, {"paragraphs": 2}]
    room = _Room()
    for addition in additions:
        wider = room._replace(**addition)
        if word_count([*_lines(study, scenarios, wider), report]) <= MOST_WORDS:
            room = wider
    return [*_lines(study, scenarios, room), report]


def _lines(study: Path, scenarios: Sequence[str], room: _Room) -> Iterator[str]:
    provenance = _provenance(study)
    title = "" if provenance["title"] == study.name else f": {_cut(provenance['title'], room)}"
    remark = " (SYNTHETIC data: no evidence on any real market)" if provenance["synthetic"] else ""
    yield f"{study.name}{title}{remark}"
    for name in scenarios[: room.scenarios]:
        yield from _answer(study, name, room, room.paragraphs if name == scenarios[0] else 1)
    if rest := scenarios[room.scenarios :]:
        yield f"The report has {counted(len(rest), 'more scenario')}."
    if room.best_model:
        yield _best_model(study)
    if not scenarios:
        yield "The study has no scenario, so it has no counterfactual."
    yield from _doubts(study, room.doubts)


def _answer(study: Path, scenario: str, room: _Room, paragraphs: int) -> Iterator[str]:
    """The start of the report's own answer."""
    description = read_json(study / data_folder(scenario) / "scenario.json")["description"]
    heading = "Scenario" if scenario == MAIN_SCENARIO else f"Scenario {scenario}"
    yield f"{heading}: {_cut(sentence(description), room)}"
    if (path := study / results_folder(scenario) / "conclusion.json").is_file():
        yield from short_answer(read_json(path))[:paragraphs]


def _best_model(study: Path) -> str:
    selection = read_json(study / "fits/selection.json")
    best = selection["best"]
    summary = read_json(study / f"fits/symmetric/{best}/summary.json")
    among = "the only one fitted" if len(selection["models"]) == 1 else "by the scaled BIC"
    return f"The best model, {among}, is {best}: {label(best, summary)}."


def _doubts(study: Path, most: int) -> Iterator[str]:
    path = study / "checks.json"
    codes = dict.fromkeys(check["code"] for check in (read_json(path) if path.is_file() else []))
    if doubts := [_DOUBTS.get(code, code.replace("_", " ")) for code in codes]:
        rest = f"; {len(doubts) - most} more" if len(doubts) > most else ""
        yield f"Doubts: {'; '.join(doubts[:most])}{rest}."


def _cut(text: str, room: _Room) -> str:
    words = text.split()
    return " ".join(words[: room.words]) + ("…" if len(words) > room.words else "")


def _provenance(study: Path) -> Any:
    return read_json(study / "data/provenance.json")
