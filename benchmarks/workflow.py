"""Runs of the workflow, in folders of the benchmarks' own."""

import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from types import SimpleNamespace

import pandas as pd

from benchmarks.measure import ROOT, BenchmarkError
from benchmarks.table import Row, duration
from marriage.common.market import Market, read_market

_MARKET = {"available": "available.csv", "marriages": "marriages.csv", "traits": "traits.json"}


def synthetic_market(workdir: Path) -> Market:
    targets = {key: f"results/us1987_synthetic/data/{name}" for key, name in _MARKET.items()}
    _snakemake(workdir, *targets.values())
    return read_market(SimpleNamespace(**{key: workdir / path for key, path in targets.items()}))


def default_run(workdir: Path, *arguments: str) -> Row:
    """From an empty folder. The peak is that of the largest process, as the system counts it."""
    workdir.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="default_run_", dir=workdir))
    began = time.perf_counter()
    _snakemake(folder, *arguments)
    seconds, usage = time.perf_counter() - began, resource.getrusage(resource.RUSAGE_CHILDREN)
    peak = usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)
    print(_heaviest_jobs(folder / "results"), file=sys.stderr)
    return Row(
        "The default run on 2 cores, set-up aside",
        f"{duration(seconds)}, {duration(usage.ru_utime + usage.ru_stime)} of CPU",
        "",
        f"{seconds / 60:.1f} min, largest job {peak / 1e6:.0f} MB",
        "6 min and 1 GB",
        seconds <= 360 and peak <= 1e9,
    )


def _heaviest_jobs(results: Path) -> str:
    jobs = {
        str(path.relative_to(results)): pd.read_csv(path, sep="\t").iloc[0][["s", "max_rss"]]
        for path in results.glob("*/benchmarks/**/*.tsv")
    }
    frame = pd.DataFrame(jobs, index=["s", "max_rss"], dtype=float).T
    return frame.nlargest(15, "s").set_axis(["seconds", "peak MB"], axis=1).to_string()


def _snakemake(folder: Path, *arguments: str) -> None:
    words = [sys.executable, "-m", "snakemake", *arguments, "--cores", "2"]
    words += ["--snakefile", str(ROOT / "Snakefile"), "--directory", str(folder)]
    words += ["--workflow-profile", str(ROOT / "profiles" / "default")]
    # With a key, the default run would be the real study's, and wait for its extracts.
    environment = {name: value for name, value in os.environ.items() if name != "IPUMS_API_KEY"}
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(f"the workflow failed:\n{done.stderr[-2000:]}")
