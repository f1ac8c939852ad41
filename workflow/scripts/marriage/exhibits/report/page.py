"""Fills the report's template. The page needs no other file and no network."""

import base64
import hashlib
from collections.abc import Sequence
from pathlib import Path

from jinja2 import Environment, FileSystemLoader, StrictUndefined
from markupsafe import Markup

from marriage.conclusions.checks import WARNING
from marriage.exhibits.report import diagnostics, findings, what_if
from marriage.exhibits.report.contents import MARKETS, contents
from marriage.exhibits.report.glossary import TERMS, Glossary
from marriage.exhibits.report.markets import market_findings
from marriage.exhibits.results import Results
from marriage.exhibits.tables.writing import to_html

_SCRIPTS = ("page.js", "equilibrium.js", "what_if.js")


def environment(layout: Path) -> Environment:
    jinja = Environment(
        loader=FileSystemLoader(layout),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    jinja.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
    return jinja


def scripts(layout: Path, names: Sequence[str] = _SCRIPTS) -> Markup:
    return Markup("\n".join((layout / name).read_text(encoding="utf-8") for name in names))


def render(results: Results, layout: Path) -> str:
    """`layout` is the folder of the templates, the stylesheet and the scripts."""
    script, template = scripts(layout), environment(layout).get_template("report.html.jinja")
    provenance = results.json("data/provenance.json")
    opening, sections = contents(results)
    return template.render(
        stylesheet=Markup((layout / "report.css").read_text(encoding="utf-8")),
        script=script,
        # The browser runs this script and no other, whatever a label holds.
        script_hash=base64.b64encode(hashlib.sha256(script.encode()).digest()).decode(),
        study=results.folder.name,
        provenance=provenance,
        notes=[note for note in provenance["notes"] if not note.startswith(WARNING)],
        answer=findings.answer(results),
        conclusions=list(findings.conclusions(results)),
        warnings=list(findings.warnings(results)),
        opening=opening,
        what_if=what_if.panel_data(results),
        most_cells=what_if.MOST_CELLS,
        findings=list(findings.findings(results)),
        caveats=list(findings.caveats(results)),
        sections=sections,
        section_findings={MARKETS: list(market_findings(results))},
        glossary=Glossary(),
        terms=TERMS,
        diagnostics=[(each.title, Markup(to_html(each))) for each in diagnostics.tables(results)],
        unidentified=list(diagnostics.unidentified(results)),
    )
