"""Compiles tables as a user would: an article that loads booktabs and inputs them."""

import shutil
import subprocess

import pytest

needs_latex = pytest.mark.skipif(
    not shutil.which("pdflatex"), reason="pdflatex is not installed (texlive-latex-recommended)"
)


def compile_tables(files, folder, packages="booktabs"):
    """Return the log of a successful run."""
    body = "".join(f"\\input{{{file}}}\\clearpage\n" for file in files)
    (folder / "tables.tex").write_text(
        f"\\documentclass{{article}}\\usepackage{{{packages}}}\n"
        f"\\begin{{document}}\n{body}\\end{{document}}\n"
    )
    command = ["pdflatex", "-interaction=nonstopmode", "-halt-on-error", "tables.tex"]
    done = subprocess.run(command, cwd=folder, capture_output=True, text=True, errors="replace")
    assert done.returncode == 0, done.stdout[-3000:]
    return done.stdout
