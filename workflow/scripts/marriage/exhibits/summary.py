"""The lines that close a run: each study's best model, its answer and its report.

Light, for Snakemake's own process: no pandas, no SciPy.
"""

import json
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any

from marriage.exhibits.binding import chosen_branch
from marriage.models import label
from marriage.study.scenarios import MAIN_SCENARIO, data_folder, results_folder
from marriage.wording.formats import sentence

# The default run's two studies must fit on a terminal of 25 lines.
MOST_CHECKS = 3


def closing_summary(studies: Mapping[Path, Sequence[str]]) -> str:
    """For these studies' folders, those on real data first. Each has the names of its scenarios.

    The files cannot name them: those of a scenario stay when it is taken out of the config.
    """
    blocks = [_block(study, scenarios) for study, scenarios in studies.items()]
    return "".join(f"\n{text}\n" for _, text in sorted(blocks, key=lambda b: b[0])).rstrip()


def _block(study: Path, scenarios: Sequence[str]) -> tuple[bool, str]:
    """Whether the study is synthetic, and its lines."""
    report = f"Report: {study / 'report.html'}"
    try:
        if scenarios:
            lines = [*_conclusions(study, scenarios), _best_model(study)]
        else:
            lines = [_best_model(study), "The study has no scenario, so it has no counterfactual."]
        lines = [_heading(study), *lines, *_branch(study), *_checks(study), report]
        return _provenance(study)["synthetic"], "\n  ".join(lines)
    except FileNotFoundError as error:  # Snakemake keeps a report whose inputs were deleted
        return True, f"{study.name}: no summary, since {error.filename} is gone.\n  {report}"


def _heading(study: Path) -> str:
    provenance = _provenance(study)
    title = "" if provenance["title"] == study.name else f": {provenance['title']}"
    remark = " (SYNTHETIC data: no evidence on any real market)" if provenance["synthetic"] else ""
    return f"{study.name}{title}{remark}"


def _conclusions(study: Path, scenarios: Sequence[str]) -> Iterator[str]:
    """The first scenario's in full. Of the others, what holds under any model."""
    for name in scenarios:
        description = _json(study / data_folder(name) / "scenario.json")["description"]
        heading = "Scenario" if name == MAIN_SCENARIO else f"Scenario {name}"
        yield f"{heading}: {sentence(description)}"
        if (path := study / results_folder(name) / "conclusion.json").is_file():
            statement = _json(path)["statement"]
            yield " ".join(statement) if name == scenarios[0] else statement[0]


def _best_model(study: Path) -> str:
    selection = _json(study / "fits/selection.json")
    best = selection["best"]
    summary = _json(study / f"fits/symmetric/{best}/summary.json")
    among = "the only one fitted" if len(selection["models"]) == 1 else "by the scaled BIC"
    return f"The best model, {among}, is {best}: {label(best, summary)}."


def _branch(study: Path) -> Iterator[str]:
    best = _json(study / "fits/selection.json")["best"]
    summary = _json(study / f"fits/symmetric/{best}/summary.json")
    if summary["mirror"] and len(summary.get("markets", ())) > 1:
        yield " ".join(chosen_branch(label(best, summary), summary))


def _checks(study: Path) -> Iterator[str]:
    path = study / "checks.json"
    checks = _json(path) if path.is_file() else []
    yield from (f"Check: {check['message']}" for check in checks[:MOST_CHECKS])
    if rest := checks[MOST_CHECKS:]:
        yield f"More checks are in the report: {', '.join(check['code'] for check in rest)}."


def _provenance(study: Path) -> Any:
    return _json(study / "data/provenance.json")


def _json(path: Path) -> Any:
    return json.loads(path.read_bytes())
