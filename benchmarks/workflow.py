"""Runs of the workflow, in folders of the benchmarks' own."""

import os
import resource
import subprocess
import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from pathlib import Path

import pandas as pd

from benchmarks.measure import ROOT, BenchmarkError
from benchmarks.table import Row, duration
from marriage.study.markets import Study

RELEASE = "6cd304a"
_MARKET = {"available": "available.csv", "marriages": "marriages.csv", "traits": "traits.json"}


def synthetic_market(workdir: Path) -> Study:
    targets = {key: f"results/us1987_synthetic/data/{name}" for key, name in _MARKET.items()}
    _snakemake(workdir, *targets.values())
    return Study.read(**{key: workdir / path for key, path in targets.items()})


def beside_release(workdir: Path) -> Row:
    """The default run and the release's, at once: in turn, equal code can differ by 20%."""
    workdir.mkdir(parents=True, exist_ok=True)
    release = Path(tempfile.mkdtemp(prefix="release_", dir=workdir))
    for words in (
        ["git", "clone", "--quiet", str(ROOT), "."],
        ["git", "checkout", "--quiet", RELEASE],
        ["envs/run", "python", "-c", ""],
    ):
        if (done := subprocess.run(words, cwd=release, capture_output=True, text=True)).returncode:
            raise BenchmarkError(f"release {RELEASE} could not be set up:\n{done.stderr[-2000:]}")
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        theirs = pool.submit(default_run, workdir, root=release)
        (seconds, peak), (before, _) = pool.submit(default_run, workdir).result(), theirs.result()
    return Row(
        "The default run's CPU time, set-up aside",
        f"{duration(seconds)}, largest job {peak / 1e6:.0f} MB",
        f"release {RELEASE}: {duration(before)}",
        f"{seconds / before:.2f} of the time",
        "0.75, and 1 GB",
        seconds <= 0.75 * before and peak <= 1e9,
    )


def default_run(workdir: Path, *arguments: str, root: Path = ROOT) -> tuple[float, int]:
    """From an empty folder: the CPU seconds, and the peak bytes of the largest process."""
    workdir.mkdir(parents=True, exist_ok=True)
    folder = Path(tempfile.mkdtemp(prefix="default_run_", dir=workdir))
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    _snakemake(folder, *arguments, root=root)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    if root == ROOT:
        print(_heaviest_jobs(folder / "results"), file=sys.stderr)
    seconds = usage.ru_utime + usage.ru_stime - before.ru_utime - before.ru_stime
    return seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024)


def _heaviest_jobs(results: Path) -> str:
    jobs = {
        str(path.relative_to(results)): pd.read_csv(path, sep="\t").iloc[0][["s", "max_rss"]]
        for path in results.glob("*/benchmarks/**/*.tsv")
    }
    frame = pd.DataFrame(jobs, index=["s", "max_rss"], dtype=float).T
    return frame.nlargest(15, "s").set_axis(["seconds", "peak MB"], axis=1).to_string()


def _snakemake(folder: Path, *arguments: str, root: Path = ROOT) -> None:
    python = sys.executable if root == ROOT else str(root / ".venv" / "bin" / "python")
    words = [python, "-m", "snakemake", *arguments, "--cores", "2"]
    words += ["--snakefile", str(root / "Snakefile"), "--directory", str(folder)]
    words += ["--workflow-profile", str(root / "profiles" / "default")]
    # With a key, the default run would be the real study's, and wait for its extracts.
    unset = ("IPUMS_API_KEY", "PYTHONPATH", "PYTHONDONTWRITEBYTECODE")
    environment = {name: value for name, value in os.environ.items() if name not in unset}
    done = subprocess.run(words, env=environment, capture_output=True, text=True)
    if done.returncode:
        raise BenchmarkError(f"the workflow failed:\n{done.stderr[-2000:]}")
