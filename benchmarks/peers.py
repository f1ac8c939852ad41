"""Calls a peer in an environment of its own, which is built on first use."""

import subprocess
import sys
import tempfile
import venv
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.measure import ROOT, BenchmarkError

_REQUIREMENTS = ROOT / "benchmarks" / "requirements.txt"
_ENVIRONMENT = ROOT / "benchmarks" / ".venv"
_PYTHON = _ENVIRONMENT / "bin" / "python"


def call(task: str, **arrays: Any) -> dict[str, Any]:
    """What this function of peer_tasks.py returns for these arguments."""
    _build()
    with tempfile.TemporaryDirectory() as folder:
        file = Path(folder) / "arrays.npz"
        np.savez(file, **arrays)
        _run(f"the peer's task {task}", _PYTHON, "-m", "benchmarks.peer_tasks", task, file)
        with np.load(file) as answer:
            return {name: answer[name][()] for name in answer}


def _build() -> None:
    stamp, wanted = _ENVIRONMENT / "built-from", _REQUIREMENTS.read_text()
    if not (stamp.exists() and stamp.read_text() == wanted):
        print(f"Installing the peers into {_ENVIRONMENT}", file=sys.stderr)
        venv.create(_ENVIRONMENT, clear=True, symlinks=True, with_pip=True)
        install = ["-m", "pip", "install", "--no-compile", "--requirement", _REQUIREMENTS]
        _run("installing the peers", _PYTHON, *install)
        stamp.write_text(wanted)


def _run(what: str, *words: Any) -> None:
    done = subprocess.run(words, cwd=ROOT, capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(f"{what} failed:\n{done.stderr[-2000:]}")
