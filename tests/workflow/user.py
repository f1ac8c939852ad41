"""What a user does to a study's folder: run the launcher, kill it, and compare results."""

import os
import re
import signal
import subprocess
import sys
import time
from pathlib import Path

from runner import run, snakemake

MATCHFN = (Path(sys.executable).with_name("matchfn"), "run")


def matchfn(folder, *arguments, check=True):
    return run(*MATCHFN, *arguments, cwd=folder, check=check)


def as_configured(folder, *arguments, **options):
    """The same run with a quicker start, for a test that is not about the launcher."""
    return snakemake(folder, *arguments, "--configfile", "config.yaml", **options)


def kill_when(moment, folder, *arguments):
    """Start a run, and at that moment end it and its jobs as a power cut would."""
    log = folder / "killed.log"
    with log.open("w") as output:
        process = subprocess.Popen(
            [*MATCHFN, *arguments], cwd=folder, stdout=output, stderr=output, start_new_session=True
        )
    deadline = time.monotonic() + 600
    try:
        while not moment():
            assert process.poll() is None and time.monotonic() < deadline, log.read_text()
            time.sleep(0.005)
    finally:
        if process.poll() is None:
            os.killpg(process.pid, signal.SIGKILL)
    assert process.wait() == -signal.SIGKILL, "the run ended before the kill"


def last_log(folder):
    """Snakemake's account of the last run, of which the console shows only a part."""
    return max(folder.glob(".snakemake/log/*.log")).read_text(encoding="utf-8")


def has_content(path):
    return path.exists() and path.stat().st_size > 0


def outputs(console):
    """The files of the jobs that a run's log, or a dry run, names, within the study's folder."""
    lines = re.findall(r"^\s+output: (.*)", console, re.MULTILINE)
    return {name for line in lines for name in re.findall(r"results/\w+/([^,\s]+)", line)}


def results(study):
    """Every file's bytes, hidden ones too, but for logs and timings."""
    files = {path.relative_to(study): path for path in study.rglob("*") if path.is_file()}
    return {
        name.as_posix(): path.read_bytes()
        for name, path in files.items()
        if name.parts[0] not in ("logs", "benchmarks")
    }
