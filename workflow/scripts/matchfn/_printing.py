"""How results print: as short labelled tables, in a console and in a notebook."""

import math
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from html import escape
from typing import Self

# What stands for the rows or the columns that are left out.
GAP = "…"
MOST_ROWS = 16
NOT_IDENTIFIED = "not identified"


@dataclass(frozen=True)
class Display:
    """A title, remarks, and a table whose first column labels its rows. All is plain text."""

    title: str
    remarks: Sequence[str] = ()
    header: Sequence[str] = ()
    rows: Sequence[Sequence[str]] = ()

    def shortened(self) -> Self:
        """With the first and the last rows of a long table."""
        if len(self.rows) <= MOST_ROWS:
            return self
        half = MOST_ROWS // 2
        gap = [f"{GAP} {len(self.rows) - 2 * half:,} more", *[""] * (len(self.header) - 1)]
        return replace(self, rows=[*self.rows[:half], gap, *self.rows[-half:]])

    def text(self) -> str:
        table = [self.header, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*table, strict=True)]
        lines = [self.title, *self.remarks]
        for label, *cells in table:
            aligned = map(str.rjust, cells, widths[1:])
            lines.append("  ".join([label.ljust(widths[0]), *aligned]).rstrip())
        return "\n".join(lines)

    def html(self) -> str:
        lines = [f"<strong>{_escaped(self.title)}</strong>", *map(_escaped, self.remarks)]
        parts = [f"<p>{'<br>'.join(lines)}</p>"]
        if self.rows:
            head, body = _row(self.header, "th"), "".join(_row(row, "td") for row in self.rows)
            parts.append(f"<table><thead>{head}</thead><tbody>{body}</tbody></table>")
        return f"<div>{''.join(parts)}</div>"


class Printed:
    """A result that prints as its `_display`. A dataclass needs ``repr=False`` for that."""

    def _display(self) -> Display:
        raise NotImplementedError

    @property
    def _title(self) -> str:
        return self._display().title

    def __repr__(self) -> str:
        return self._display().shortened().text()

    def _repr_html_(self) -> str:
        return self._display().shortened().html()


def numbered(
    title: str, what: str, columns: Mapping[str, Iterable[float]], identified: Iterable[bool]
) -> Display:
    """A table of arrays whose entries have no names but their places."""
    rows = [
        [str(place), *map(figure, values), "" if known else NOT_IDENTIFIED]
        for place, (known, *values) in enumerate(zip(identified, *columns.values(), strict=True))
    ]
    return Display(title, header=[what, *columns, ""], rows=rows)


def figure(value: float, digits: int = 4) -> str:
    """To so many digits, but with all those of a large count. Blank for NaN."""
    if math.isnan(value):
        return ""
    if 10 ** (digits - 1) <= abs(value) < 1e15:
        return f"{value:,.0f}"
    return f"{value + 0.0:.{digits}g}"  # adding zero takes the sign off −0


def p_figure(p_value: float) -> str:
    if math.isnan(p_value):
        return ""
    return "<0.001" if p_value < 0.001 else f"{p_value:.3f}"


def counted(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def _row(cells: Sequence[str], tag: str) -> str:
    label = f'<th style="text-align: left">{_escaped(cells[0])}</th>'
    others = (f'<{tag} style="text-align: right">{_escaped(cell)}</{tag}>' for cell in cells[1:])
    return f"<tr>{label}{''.join(others)}</tr>"


def _escaped(text: str) -> str:
    """A notebook would set what lies between two dollar signs of one element as mathematics."""
    return escape(text).replace("$", "<span>$</span>")
