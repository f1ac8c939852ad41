"""Jobs that start as forks behave as processes of their own, and the scheduler rests meanwhile."""

import json
import sys
import threading

import pandas as pd
import pytest
from snakemake.scheduling.job_scheduler import JobScheduler

from marriage.runtime.scheduling import keep_one_timer
from runner import ROOT, run

SNAKEFILE = """
import time
import psutil
from marriage.runtime import forking

forking.fork_jobs()

if config["deeds"] == "unseen":
    watch = forking.benchmarked

    def watch_too_late(pid, record):
        while psutil.pid_exists(pid):
            time.sleep(0.01)
        return watch(pid, record)

    forking.benchmarked = watch_too_late

rule all:
    input: expand("{deed}.json", deed=config["deeds"].split(","))

rule act:
    output: "{deed}.json"
    benchmark: "{deed}.tsv"
    threads: lambda wildcards: 2 if wildcards.deed == "wide" else 1
    resources: slot=1
    script: "act.py"
"""
SCRIPT = """
import json, os, signal, sys, time

warm = "marriage.wording.formats" in sys.modules
from marriage.wording import formats

deed = snakemake.wildcards.deed
if deed == "killed":
    os.kill(os.getpid(), signal.SIGKILL)
if deed == "exit":
    sys.exit(3)
while time.process_time() < 0.1:
    pass
seen = {"warm": warm, "mark": formats.MISSING, "threads": os.environ["OPENBLAS_NUM_THREADS"]}
formats.MISSING = "changed by a job"
with open(snakemake.output[0], "w") as file:
    json.dump(seen, file)
"""


@pytest.fixture
def act(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "act.py").write_text(SCRIPT)

    def printed(deeds, **env):
        command = [sys.executable, "-m", "snakemake", "--cores=2", "--scheduler=greedy", "-k"]
        command += ["--resources", "slot=1", "--config", f"deeds={deeds}"]
        env |= {"PYTHONPATH": str(ROOT / "workflow/scripts"), "OPENBLAS_NUM_THREADS": "64"}
        return run(*command, cwd=tmp_path, env=env, check=False).stdout

    return printed


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")
def test_forks_share_their_imports_and_nothing_else(act, tmp_path):
    printed = act("one,killed,exit,two,wide")
    assert "SIGKILL" in printed and "exit status 3" in printed
    seen = {path.stem: json.loads(path.read_bytes()) for path in tmp_path.glob("*.json")}
    forked = {"warm": True, "mark": "—", "threads": "1"}
    assert seen == {"one": forked, "two": forked, "wide": forked | {"warm": False, "threads": "2"}}
    assert pd.read_csv(tmp_path / "one.tsv", sep="\t")["cpu_time"].item() >= 0.09


@pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")
def test_a_job_that_ends_before_its_benchmark_begins_keeps_its_result(act, tmp_path):
    printed = act("unseen")
    assert (tmp_path / "unseen.json").exists(), printed
    measured = pd.read_csv(tmp_path / "unseen.tsv", sep="\t").iloc[0]
    assert measured["s"] >= 0.09 and measured["cpu_time"] >= 0.09 and measured["max_rss"] > 1


def test_forks_can_be_switched_off(act, tmp_path):
    act("one", MATCHFN_FORK_JOBS="0")
    assert not json.loads((tmp_path / "one.json").read_bytes())["warm"]


def test_the_scheduler_keeps_one_timer():
    scheduler = JobScheduler.__new__(JobScheduler)
    assert scheduler._schedule_reevalutation
    scheduler._open_jobs = wakes = threading.Semaphore(0)
    keep_one_timer(scheduler)
    for _ in range(2):
        for seconds in (0.2, 0, 0):
            scheduler._schedule_reevalutation(seconds)
        assert wakes.acquire(timeout=60) and not wakes.acquire(timeout=0.05)
