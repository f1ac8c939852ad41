"""Fills the report's template. The page needs no other file and no network."""

import base64
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined
from markupsafe import Markup
from PIL import Image

from marriage.conclusions.checks import WARNING
from marriage.exhibits.catalogue import EXHIBITS
from marriage.exhibits.report import diagnostics, findings
from marriage.exhibits.results import Results
from marriage.exhibits.tables.writing import STANDALONE, to_html


def render(results: Results, template: str | Path, stylesheet: str | Path) -> str:
    environment = Environment(
        autoescape=True, undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True
    )
    provenance = results.json("data/provenance.json")
    return environment.from_string(Path(template).read_text(encoding="utf-8")).render(
        stylesheet=Markup(Path(stylesheet).read_text(encoding="utf-8")),
        study=results.folder.name,
        provenance=provenance,
        notes=[note for note in provenance["notes"] if not note.startswith(WARNING)],
        conclusions=list(findings.conclusions(results)),
        findings=list(findings.findings(results)),
        caveats=list(findings.caveats(results)),
        warnings=list(findings.warnings(results)),
        exhibits=list(_exhibits(results)),
        diagnostics=[Markup(to_html(table)) for table in diagnostics.tables(results)],
        unidentified=list(diagnostics.unidentified(results)),
        sampling=results.json("fits/design.json")["description"],
    )


def _exhibits(results: Results) -> Iterator[dict[str, Any]]:
    for exhibit in EXHIBITS.values():
        shown = exhibit.shown == "all" or (exhibit.shown == "paper" and results.of_paper)
        if shown and results.has(exhibit.files[-1]):
            path = results.path(exhibit.files[-1])
            content = (
                _image(path)
                if path.suffix == ".png"
                else {"table": Markup(path.read_text("ascii").removeprefix(STANDALONE))}
            )
            yield {"entry": exhibit, **content}


def _image(path: Path) -> dict[str, Any]:
    with Image.open(path) as image:
        return {
            "title": image.info["Title"],
            "caption": image.info["Description"],
            "size": image.size,
            "png": base64.b64encode(path.read_bytes()).decode(),
        }
