"""Runs a tutorial as a reader would: each `sh` block in one folder, in order."""

import os
import re
import sys
from pathlib import Path

from runner import ROOT, run

PAGE = (ROOT / "docs/tutorial.md").read_text(encoding="utf-8")


def steps_of(page):
    """Each block of commands, and the lines that the page shows of its output."""
    return re.findall(r"```sh\n(.*?)```.*?```text\n(.*?)```", page, re.DOTALL)


STEPS = steps_of(PAGE)


def follow(folder, steps=STEPS):
    """Return what each step printed."""
    active = {"PATH": f"{Path(sys.executable).parent}{os.pathsep}{os.environ['PATH']}"}
    return [run("bash", "-ec", commands, cwd=folder, env=active).stdout for commands, _ in steps]
