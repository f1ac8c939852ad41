"""Runs the pages of tutorials/, and puts what each block prints and draws below it.

A page's `sh` and `python` blocks run in order, in a folder that all the pages share. An error or a
warning in one stops the build.
"""

import io
import logging
import os
import re
import subprocess
import sys
import warnings
from contextlib import chdir, redirect_stdout
from pathlib import Path
from typing import Any

import matplotlib.pyplot as plt
from sphinx.application import Sphinx
from sphinx.errors import ExtensionError

ROOT = Path(__file__).resolve().parents[2]
STYLE = {"figure.figsize": (7, 3.6), "figure.constrained_layout.use": True, "legend.frameon": False}


def _shell(code: str) -> None:
    path = os.pathsep.join([str(Path(sys.executable).parent), os.environ["PATH"]])
    done = subprocess.run(
        ["bash", "-ec", code], env=os.environ | {"PATH": path}, capture_output=True, text=True
    )
    if done.returncode:
        raise ExtensionError(f"a tutorial's command failed:\n{code}{done.stdout}{done.stderr}")


def _python(code: str, session: dict[str, Any], figures: Path, page: Path) -> str:
    """The block's output and figures, as Markdown."""
    with redirect_stdout(io.StringIO()) as printed, warnings.catch_warnings():
        warnings.simplefilter("error", UserWarning)
        warnings.simplefilter("error", RuntimeWarning)
        exec(code, session)
    shown = f"\n\n```text\n{printed.getvalue()}```" if printed.getvalue() else ""
    for figure in map(plt.figure, plt.get_fignums()):
        file = figures / f"{page.stem}_{len(list(figures.glob(f'{page.stem}_*')))}.png"
        figure.savefig(file, dpi=160)
        title = figure.get_suptitle() or figure.axes[0].get_title()
        shown += f"\n\n![{title}](<{os.path.relpath(file, page.parent)}>)"
        plt.close(figure)
    return shown


def _working_folder(app: Sphinx) -> Path:
    """It shares the checkout's downloads."""
    folder, downloads = Path(app.doctreedir, "tutorials"), Path("resources", "raw")
    (ROOT / downloads).mkdir(exist_ok=True)
    (folder / downloads.parent).mkdir(parents=True, exist_ok=True)
    (folder / downloads).unlink(missing_ok=True)
    (folder / downloads).symlink_to(ROOT / downloads)
    return folder


def _run(app: Sphinx, name: str, source: list[str]) -> None:
    if not name.startswith("tutorials/"):
        return
    page, folder, session = Path(app.srcdir, name), _working_folder(app), {"__name__": "__main__"}
    for old in folder.glob(f"{page.stem}_*.png"):
        old.unlink()
    for module in ROOT.glob("workflow/scripts/matchfn/**/*.py"):
        app.env.note_dependency(module, docname=name)

    def with_output(block: re.Match[str]) -> str:
        if block[1] == "sh":
            _shell(block[2])
            return block[0]
        return block[0] + _python(block[2], session, folder, page)

    plt.switch_backend("agg")
    with chdir(folder), plt.rc_context(STYLE):
        source[0] = re.sub(r"```(sh|python)\n(.*?)```", with_output, source[0], flags=re.DOTALL)


def setup(app: Sphinx) -> None:
    logging.getLogger("matchfn").setLevel(logging.WARNING)  # the theme lowers the root's level
    app.connect("source-read", _run)
