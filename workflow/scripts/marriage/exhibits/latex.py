"""Tables as LaTeX that needs only booktabs, and in which every label stays text."""

import re
import unicodedata
from collections.abc import Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from marriage.exhibits.table import Panel, Table
from marriage.storage.files import replacing, write_csv

ROWS_PER_PAGE = 44

_GREEK = {
    unicodedata.lookup(f"GREEK {case} LETTER {name.upper().replace('LAMBDA', 'LAMDA')}"): name
    for case, names in {
        "SMALL": "alpha beta gamma delta epsilon zeta eta theta iota kappa lambda mu nu xi pi rho "
        "sigma tau upsilon phi chi psi omega",
        "CAPITAL": "Gamma Delta Theta Lambda Xi Pi Sigma Phi Psi Omega",
    }.items()
    for name in names.split()
}
_MATH = _GREEK | {"×": "times", "·": "cdot", "≈": "approx", "≤": "leq", "≥": "geq", "∞": "infty"}
_COMMANDS = {
    **{sign: f"\\{sign}" for sign in "&%$#_{}"},
    # After a row's end, LaTeX would read these as its arguments.
    **{sign: f"{{{sign}}}" for sign in "[*"},
    **{sign: f"$\\{name}$" for sign, name in _MATH.items()},
    **{sign: f"\\textsubscript{{{digit}}}" for digit, sign in enumerate("₀₁₂₃₄₅₆₇₈₉")},
    **{sign: f"\\textsuperscript{{{digit}}}" for digit, sign in enumerate("⁰¹²³⁴⁵⁶⁷⁸⁹")},
    "⁻": r"\textsuperscript{$-$}",
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": r"\textless{}",
    ">": r"\textgreater{}",
    "|": r"\textbar{}",
    "`": r"\textasciigrave{}",
    '"': r"\texttt{\char34}",
    "−": "$-$",
    "–": r"\textendash{}",
    "†": r"\dag{}",
    "—": r"\textemdash{}",
}
# pdfLaTeX has these only in the T1 encoding, which a document need not have chosen.
_T1_ONLY = "«»‹›‚„ÐðÞþĐđŊŋĄąĘęĮįŲųǪǫ˛"

# pdfLaTeX stops at a letter that the document has no font for. Its code point is printed instead.
_LETTER_MACRO = r"""\providecommand{\unicodeletter}[2]{\ifdefined\Umathchar#1\else
  \ifcsname u8:\detokenize{#1}\endcsname#1\else{[U+#2]}\fi\fi}"""
_SHRINK_TO_FIT = r"""\ifdefined\resizebox\ifdim\wd0>\linewidth
  \sbox2{\resizebox{\linewidth}{!}{\usebox0}}\sbox0{\usebox2}\fi\fi
\usebox0"""


def write_table(table: Table, csv: str | Path, tex: str | Path, rule: str = "write_table") -> None:
    """`rule` is the rule of the job that calls this, which a comment in the LaTeX names."""
    write_csv(table.data, csv)
    with replacing(tex) as partial:
        origin = f"% Made by matchfn's rule {rule}. A run may overwrite it, so edit a copy.\n"
        partial.write_text(origin + to_latex(table, label=Path(tex).stem), encoding="utf-8")


def to_latex(table: Table, label: str) -> str:
    """A float, or several if the rows do not fit on a page."""
    pages = list(_pages(table.panels))
    lines = []
    for page in pages:
        lines += [r"\begin{table}[htbp]", r"\centering"]
        if page is pages[0]:
            lines += [rf"\caption{{{escape(table.title)}}}", rf"\label{{tab:{label}}}"]
        else:
            lines += [rf"{escape(table.title)} (continued)\par"]
        lines += [r"\smallskip\footnotesize", r"\sbox0{%", *_tabular(table, page), "}%"]
        lines += [_SHRINK_TO_FIT]
        if table.notes and page is pages[-1]:
            notes = "\n".join(map(escape, table.notes))
            lines += [rf"\par\smallskip\parbox{{\linewidth}}{{\scriptsize {notes}}}"]
        lines += [r"\end{table}"]
    head = [r"% Needs \usepackage{booktabs}. With graphicx, a wide table shrinks to the page."]
    if any(r"\unicodeletter" in line for line in lines):
        head.append(_LETTER_MACRO)
    return "\n".join([*head, *lines, ""])


def escape(text: str) -> str:
    text = " ".join(unicodedata.normalize("NFC", text).split())
    escaped = "".join(map(_escape_character, text))
    return re.sub(r"([-',])(?=\1)", r"\1{}", escaped)  # doubled, these form ligatures


def _escape_character(character: str) -> str:
    if character in _COMMANDS:
        return _COMMANDS[character]
    if " " <= character <= "~":
        return character
    if character in _T1_ONLY:
        return rf"{{\ifdefined\Umathchar\else\fontencoding{{T1}}\selectfont\fi {character}}}"
    code = f"{ord(character):04X}"
    if not character.isprintable():
        return f"{{[U+{code}]}}"
    return rf"\protect\unicodeletter{{{character}}}{{{code}}}"


def _tabular(table: Table, panels: Sequence[Panel]) -> Iterator[str]:
    yield rf"\begin{{tabular}}{{{''.join(column.align[0] for column in table.columns)}}}"
    yield r"\toprule"
    if table.groups:
        spans = [rf"\multicolumn{{{span}}}{{c}}{{{escape(name)}}}" for name, span in table.groups]
        yield " & ".join(spans) + r" \\"
        last = 0
        for name, span in table.groups:
            last += span
            if name:
                yield rf"\cmidrule(lr){{{last - span + 1}-{last}}}"
    yield _row([column.heading for column in table.columns])
    for panel in panels:
        yield r"\midrule"
        if panel.heading:
            heading = rf"\emph{{{escape(panel.heading)}}}"
            yield rf"\multicolumn{{{len(table.columns)}}}{{l}}{{{heading}}} \\"
        for row in panel.rows:
            yield _row_by_group(row, table.groups) if panel.by_group else _row(row)
    yield r"\bottomrule"
    yield r"\end{tabular}%"


def _row(cells: Sequence[str]) -> str:
    return " & ".join(map(escape, cells)) + r" \\"


def _row_by_group(cells: Sequence[str], groups: Sequence[tuple[str, int]]) -> str:
    spans = [
        rf"\multicolumn{{{span}}}{{{'c' if name else 'l'}}}{{{escape(text)}}}"
        for text, (name, span) in zip(cells, groups, strict=True)
    ]
    return " & ".join(spans) + r" \\"


def _pages(panels: Sequence[Panel]) -> Iterator[list[Panel]]:
    page: list[Panel] = []
    for panel in panels:
        for start in range(0, len(panel.rows), ROWS_PER_PAGE):
            part = replace(panel, rows=panel.rows[start : start + ROWS_PER_PAGE])
            if page and sum(len(block.rows) + 1 for block in [*page, part]) > ROWS_PER_PAGE:
                yield page
                page = []
            page.append(part)
    yield page
