"""Writes one table of the catalogue to its files."""

from collections.abc import Iterator
from dataclasses import replace
from html import escape
from pathlib import Path

from marriage.exhibits.catalogue import Exhibit
from marriage.exhibits.latex import write_table
from marriage.exhibits.results import Results
from marriage.exhibits.table import Table
from marriage.storage.files import replacing

# For a table that is opened alone, as in Snakemake's report. The study's report has its own style.
STANDALONE = (
    "<style>table { border-collapse: collapse; border-block: 1.5px solid } "
    "tbody { border-top: 1px solid } th, td { padding: 0.15em 0.6em } .left, .panel "
    "{ text-align: left } .right { text-align: right; white-space: nowrap } "
    ".title { font-weight: bold } .notes { font-size: 0.85em }</style>\n"
)


def tabulate(
    results: Results,
    exhibit: Exhibit,
    csv: str | Path,
    tex: str | Path,
    html: str | Path,
    rule: str = "write_table",
) -> Table:
    table = results.make(exhibit)
    if scope := results.scope(exhibit):
        table = replace(table, notes=[scope, *table.notes])
    if results.synthetic:
        table = replace(
            table,
            title=f"{table.title} (synthetic data)",
            data=table.data.assign(data="synthetic"),
            notes=["Synthetic data: a stand-in, not evidence.", *table.notes],
        )
    write_table(table, csv, tex, rule)
    with replacing(html) as partial:
        # Character references, since a fragment cannot declare its encoding.
        partial.write_text(
            STANDALONE + to_html(table), encoding="ascii", errors="xmlcharrefreplace"
        )
    return table


def to_html(table: Table) -> str:
    """A fragment for the report. A word processor can also open it."""
    title, notes = escape(table.title), escape(" ".join(filter(None, table.notes)))
    lines = [
        f'<p class="title">{title}</p>',
        f'<div class="scroll" tabindex="0" role="region" aria-label="{title}"><table>',
        *_head(table),
        *_body(table),
        "</table></div>",
        f'<p class="notes">{notes}</p>' if notes else "",
    ]
    return "\n".join(lines) + "\n"


def _head(table: Table) -> Iterator[str]:
    yield "<thead>"
    if table.groups:
        kinds = {True: 'class="group" scope="colgroup"', False: 'class="blank"'}
        cells = (
            f'<th colspan="{n}" {kinds[bool(name)]}>{escape(name)}</th>' for name, n in table.groups
        )
        yield f"<tr>{''.join(cells)}</tr>"
    cells = (f'<th scope="col" class="{c.align}">{escape(c.heading)}</th>' for c in table.columns)
    yield f"<tr>{''.join(cells)}</tr></thead>"


def _body(table: Table) -> Iterator[str]:
    for panel in table.panels:
        yield "<tbody>"
        if panel.heading:
            heading = f"<span>{escape(panel.heading)}</span>"
            yield f'<tr><th class="panel" colspan="{len(table.columns)}">{heading}</th></tr>'
        styles = [f'class="{column.align}"' for column in table.columns]
        if panel.by_group:
            kinds = {True: 'style="text-align: center"', False: 'class="left"'}
            styles = [f'colspan="{span}" {kinds[bool(name)]}' for name, span in table.groups]
        for row in panel.rows:
            pairs = zip(styles, row, strict=True)
            cells = (f"<td {style}>{escape(text)}</td>" for style, text in pairs)
            yield f"<tr>{''.join(cells)}</tr>"
        yield "</tbody>"
