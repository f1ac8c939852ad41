import shutil
import subprocess

import pandas as pd
import pytest

from exhibits.pdflatex import compile_tables, needs_latex
from marriage.exhibits.latex import write_table
from marriage.exhibits.table import Column, Panel, Table
from marriage.wording import formats

AWKWARD = ["R&D_50%", "<b>", "$x$", "=1+1", "[1]", "*a", "a--b", r"\input{x}", "#1 ~ ^ |", "Liège"]


def write(folder, labels):
    table = Table(
        title=" ".join(labels[:12]),
        data=pd.DataFrame({"label": labels, "value": 1 / 3}),
        columns=[Column("Label", align="left"), Column("κ", group=labels[0])],
        panels=[Panel([[label, "−1"] for label in labels], heading=labels[-1])],
        notes=labels[:12],
    )
    write_table(table, folder / "t.csv", folder / "t.tex")


def test_csv_keeps_precision_and_runs_no_formula(tmp_path):
    write(tmp_path, AWKWARD)
    written = pd.read_csv(tmp_path / "t.csv")
    assert (written["value"] == 1 / 3).all()
    assert "'=1+1" in written["label"].to_list()


@needs_latex
@pytest.mark.skipif(not shutil.which("pdftotext"), reason="pdftotext is not installed")
def test_labels_are_printed_as_text(tmp_path):
    write(tmp_path, [*AWKWARD, "中"])
    compile_tables(["t.tex"], tmp_path)
    text = subprocess.check_output(["pdftotext", tmp_path / "tables.pdf", "-"], text=True)
    for printed in ["R&D", "50%", "<b>", "=1+1", "[1]", "*a", "a--b", r"\input{x}", "[U+4E2D]"]:
        assert printed in text


@needs_latex
def test_any_letter_compiles_and_a_long_table_is_split(tmp_path):
    codes = [*range(1, 0x530), *range(0x1E00, 0x2200), 0x5D0, 0x627, 0x4E2D, 0xFEFF, 0x1F600]
    letters = "".join(map(chr, codes))
    write(tmp_path, [letters[start : start + 8] for start in range(0, len(letters), 8)])
    assert "Float too large" not in compile_tables(["t.tex"], tmp_path, "booktabs,graphicx")


def test_a_short_row_is_refused():
    with pytest.raises(ValueError, match="2 cells"):
        Table("t", pd.DataFrame(), [Column("a"), Column("b")], [Panel([["1"]])])


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (formats.number(-17150.84, 1), "−17,150.8"),
        (formats.number(-0.004, 2, sign=True), "0.00"),
        (formats.percent(0.981, sign=True), "+0.98%"),
        (formats.percent(float("nan")), "—"),
        (formats.brief(10000.0), "10,000"),
        (formats.brief(0.00009999999), "0.0001"),
        (formats.brief(89.96), "90"),
        (formats.brief(-2.5e-12), "−2.5×10⁻¹²"),
        (formats.level(1987.0), "1987"),
    ],
)
def test_formats(text, expected):
    assert text == expected
