"""The bytes of a table in formats that pandas does not write."""

import io
import zipfile
from itertools import product
from xml.sax.saxutils import escape

import openpyxl
import pyreadstat

OFFICE = "urn:oasis:names:tc:opendocument:xmlns"


def ods(rows):
    """A text that starts with # is the error of a formula."""

    def cell(value):
        kind = '"string"' if isinstance(value, str) else f'"float" office:value="{value}"'
        if str(value).startswith("#"):
            kind = '"float" office:value="0" table:formula="of:=1/0"'
        text = f"<text:p>{escape(str(value))}</text:p>"
        return f"<table:table-cell office:value-type={kind}>{text}</table:table-cell>"

    body = "".join(f"<table:table-row>{''.join(map(cell, row))}</table:table-row>" for row in rows)
    spaces = " ".join(f'xmlns:{name}="{OFFICE}:{name}:1.0"' for name in ("office", "table", "text"))
    with zipfile.ZipFile(buffer := io.BytesIO(), "w") as archive:
        archive.writestr("mimetype", "application/vnd.oasis.opendocument.spreadsheet")
        archive.writestr("META-INF/manifest.xml", "<manifest/>")
        archive.writestr(
            "content.xml",
            f"<office:document-content {spaces}><office:body><office:spreadsheet>"
            f'<table:table table:name="Data">{body}</table:table>'
            "</office:spreadsheet></office:body></office:document-content>",
        )
    return buffer.getvalue()


def xlsx(rows):
    book = openpyxl.Workbook()
    for row in rows:
        book.active.append([None if cell == "" else cell for cell in row])
    book.save(buffer := io.BytesIO())
    return buffer.getvalue()


def spss(table, folder, **options):
    pyreadstat.write_sav(table, folder / "saved.sav", **options)
    return (folder / "saved.sav").read_bytes()


def pc_axis(table, more=""):
    """The last column has the counts, and the one before it is the heading."""
    *names, count = table.columns
    levels = [list(dict.fromkeys(table[name])) for name in names]
    counts = table.set_index(names)[count].to_dict()

    def texts(values):
        return ",\n".join(f'"{value}"' for value in values)

    values = (f'VALUES("{n}")={texts(each)};\n' for n, each in zip(names, levels, strict=True))
    data = (f'"{n}"' if isinstance(n, str) else str(n) for n in map(counts.get, product(*levels)))
    return (
        f'CHARSET="ANSI";\nTITLE="Synthetic; a test";\nSTUB={texts(names[:-1])};\n'
        f'HEADING="{names[-1]}";\n{"".join(values)}{more}DATA=\n{" ".join(data)};\n'
    )
