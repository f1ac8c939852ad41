"""The console of a run, on a small workflow whose jobs warn and fail on request."""

import logging
import os
import pty
import subprocess
import sys
from contextlib import suppress

import pytest

from runner import ROOT, run
from snakemake_logger_plugin_matchfn.console import Job
from workflow.user import last_log

SNAKEFILE = """
rule all:
    input: expand("{deed}.txt", deed=config["deeds"].split(","))

rule act:
    output: "{deed}.txt"
    log: "{deed}.log"
    script: "act.py"
"""
SCRIPT = """
import os
from pathlib import Path

from marriage.errors import InputError
from marriage.runtime.job import job

with job(snakemake) as log:
    deed = snakemake.wildcards.deed
    log.info("A routine remark.")
    if deed == "warn":
        log.warning("Warning: a doubt\\nof two lines.")
    if deed.startswith("refuse"):
        raise InputError("the file is bad.")
    if deed == "crash":
        {}["key"]
    if deed == "die":
        os._exit(137)
    Path(snakemake.output[0]).touch()
"""
ENVIRONMENT = {"PYTHONPATH": str(ROOT / "workflow/scripts"), "TERM": "xterm"}


@pytest.fixture
def command(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "act.py").write_text(SCRIPT)
    profile = f"--workflow-profile={ROOT / 'profiles/default'}"
    return [sys.executable, "-m", "snakemake", profile, "--cores=2", "--keep-going"]


def test_a_slow_job_shows_its_progress_now_and_then_and_nothing_routine():
    job = Job("forecast_markets", None, True, logging.WARNING, quiet_since=100)
    entries = {103: "1 of 9 done", 111: "Routine", 112: "2 of 9 done", 115: "3 of 9 done"}
    assert [now for now, text in entries.items() if job.shows(logging.INFO, text, now)] == [112]


def test_each_warning_and_cause_is_shown_once_and_the_rest_is_logged(command, tmp_path):
    deeds = "deeds=work,warn,refuse,refuse_too,crash,die"
    done = run(*command, "--config", deeds, cwd=tmp_path, env=ENVIRONMENT, check=False)
    assert done.returncode == 1
    for text in (
        "[act warn] Warning: a doubt\nof two lines.",
        "Error: the file is bad.",
        "act refuse failed. Its log is refuse.log",
        "act refuse_too failed",
        "KeyError: 'key'",
        "CalledProcessError",
        "exit status 137",
    ):
        assert done.stdout.count(text) == 1, done.stdout
    assert "routine" not in done.stdout and "localrule" not in done.stdout
    assert "routine" in (tmp_path / "work.log").read_text()
    assert last_log(tmp_path).count("localrule act:") == 6


@pytest.mark.parametrize("option", ["--verbose", "--dry-run"])
def test_snakemakes_own_account_is_printed_on_request(command, tmp_path, option):
    printed = run(*command, option, "--config", "deeds=work", cwd=tmp_path, env=ENVIRONMENT).stdout
    assert "rule act:" in printed and "Job stats:" in printed
    assert printed.count("[act work] A routine remark.") == (option == "--verbose")


def test_touching_repeats_no_warning_of_an_earlier_run(command, tmp_path):
    words = [*command, "--config", "deeds=warn"]
    assert "a doubt" in run(*words, cwd=tmp_path, env=ENVIRONMENT).stdout
    printed = run(*words, "--forceall", "--touch", cwd=tmp_path, env=ENVIRONMENT).stdout
    assert "rule act:" in printed and "a doubt" not in printed


def test_a_terminal_gets_a_progress_bar(command, tmp_path):
    screen, terminal = pty.openpty()
    words = [*command, "--config", "deeds=work,warn"]
    shown = b""
    with subprocess.Popen(words, cwd=tmp_path, env=os.environ | ENVIRONMENT, stderr=terminal):
        os.close(terminal)
        with os.fdopen(screen, "rb", buffering=0) as output, suppress(OSError):
            while block := output.read(4096):  # Linux ends a terminal's output with an error
                shown += block
    text = shown.decode()
    assert "━" in text and "1 of 3 jobs" in text and "3 of 3 jobs" in text
    assert text.count("Warning: a doubt") == 1
