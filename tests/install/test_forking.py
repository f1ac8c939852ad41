"""Jobs that start as forks behave as processes of their own, and end with their run."""

import json
import os
import subprocess
import sys
import time

import pandas as pd
import psutil
import pytest

from runner import ROOT, run
from workflow.user import has_content

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="jobs are forked on Linux only")

SNAKEFILE = """
import time
import psutil
import snakemake.benchmark
from snakemake.script import PythonScript
from marriage.runtime import forking

watch, write_script = snakemake.benchmark.benchmarked, PythonScript.write_script

def watch_too_late(pid, record):
    while psutil.pid_exists(pid):
        time.sleep(0.01)
    return watch(pid, record)

def write_and_lose_an_attribute(script, *arguments):
    write_script(script, *arguments)
    del script.shadow_dir

if config["deeds"] == "unseen":
    snakemake.benchmark.benchmarked = watch_too_late
# As if Snakemake's internals had changed.
if config["deeds"] == "moved":
    del snakemake.benchmark.benchmarked
if config["deeds"] == "renamed":
    PythonScript.write_script = write_and_lose_an_attribute
    PythonScript.execute_script = lambda script, fname, edit: shell(
        "{sys.executable:q} {fname:q}", bench_record=script.bench_record
    )

forking.fork_jobs()
snakemake.benchmark.benchmarked = watch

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
import json, os, signal, subprocess, sys, time

warm = "marriage.wording.formats" in sys.modules
from marriage.wording import formats

deed = snakemake.wildcards.deed
if deed == "killed":
    os.kill(os.getpid(), signal.SIGKILL)
if deed == "exit":
    sys.exit(3)
if deed.startswith("wait"):
    child = subprocess.Popen(["sleep", "600"])
    with open(f"{deed}.child", "w") as file:
        print(child.pid, file=file)
    child.wait()
while time.process_time() < 0.1:
    pass
seen = {"warm": warm, "mark": formats.MISSING, "threads": os.environ["OPENBLAS_NUM_THREADS"]}
formats.MISSING = "changed by a job"
with open(snakemake.output[0], "w") as file:
    json.dump(seen, file)
"""
COMMAND = [sys.executable, "-m", "snakemake", "--cores=2", "--scheduler=greedy", "--keep-going"]
ENVIRONMENT = {"PYTHONPATH": str(ROOT / "workflow/scripts"), "OPENBLAS_NUM_THREADS": "64"}


@pytest.fixture
def act(tmp_path):
    (tmp_path / "Snakefile").write_text(SNAKEFILE)
    (tmp_path / "act.py").write_text(SCRIPT)

    def printed(deeds, **env):
        words = [*COMMAND, "--resources", "slot=1", "--config", f"deeds={deeds}"]
        return run(*words, cwd=tmp_path, env=ENVIRONMENT | env, check=False).stdout

    return printed


def test_forks_share_their_imports_and_nothing_else(act, tmp_path):
    printed = act("one,killed,exit,two,wide")
    assert "SIGKILL" in printed and "exit status 3" in printed
    seen = {path.stem: json.loads(path.read_bytes()) for path in tmp_path.glob("*.json")}
    forked = {"warm": True, "mark": "—", "threads": "1"}
    assert seen == {"one": forked, "two": forked, "wide": forked | {"warm": False, "threads": "2"}}
    assert pd.read_csv(tmp_path / "one.tsv", sep="\t")["cpu_time"].item() >= 0.09


def test_a_job_that_ends_before_its_benchmark_begins_keeps_its_result(act, tmp_path):
    printed = act("unseen")
    assert (tmp_path / "unseen.json").exists(), printed
    measured = pd.read_csv(tmp_path / "unseen.tsv", sep="\t").iloc[0]
    assert measured["s"] >= 0.09 and measured["cpu_time"] >= 0.09 and measured["max_rss"] > 1


def test_forks_can_be_switched_off(act, tmp_path):
    act("one", MATCHFN_FORK_JOBS="0")
    assert not json.loads((tmp_path / "one.json").read_bytes())["warm"]


@pytest.mark.parametrize("deed", ["moved", "renamed"])
def test_jobs_start_afresh_if_snakemake_changes(act, tmp_path, deed):
    printed = act(deed)
    assert "Error" not in printed, printed
    assert not json.loads((tmp_path / f"{deed}.json").read_bytes())["warm"]


def test_jobs_start_afresh_if_no_server_starts(act, tmp_path):
    (tmp_path / "site").mkdir()
    (tmp_path / "site/sitecustomize.py").write_text(
        "import os, sys\nif 'marriage.runtime.forking' in sys.orig_argv: os._exit(1)"
    )
    act("one", PYTHONPATH=f"{tmp_path / 'site'}:{ENVIRONMENT['PYTHONPATH']}")
    assert not json.loads((tmp_path / "one.json").read_bytes())["warm"]


def is_alive(process):
    try:
        return process.is_running() and process.status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


@pytest.mark.parametrize("victim", ["snakemake", "server"])
def test_jobs_at_once_share_a_server_and_no_process_outlives_a_kill(act, tmp_path, victim):
    words = [*COMMAND, "--config", "deeds=wait,wait_too"]
    notes = [tmp_path / "wait.child", tmp_path / "wait_too.child"]
    deadline = time.monotonic() + 120
    with subprocess.Popen(words, cwd=tmp_path, env=os.environ | ENVIRONMENT) as process:
        while not all(map(has_content, notes)):
            assert process.poll() is None and time.monotonic() < deadline
            time.sleep(0.01)
        children = [psutil.Process(int(note.read_text())) for note in notes]
        jobs = [child.parent() for child in children]
        servers = [job.parent() for job in jobs]
        snakemake = servers[0].parent()
        assert snakemake.pid == process.pid
        {"snakemake": snakemake, "server": servers[0]}[victim].kill()
        started = {*children, *jobs, *servers}
        while any(map(is_alive, started)) and time.monotonic() < deadline:
            time.sleep(0.01)
        survivors = list(filter(is_alive, started))
        for survivor in survivors:
            survivor.kill()
    assert servers[0] == servers[1] and survivors == [] and process.returncode != 0
