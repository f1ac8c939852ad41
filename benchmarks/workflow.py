"""Runs of the workflow, in folders of the benchmarks' own."""

import os
import resource
import shutil
import subprocess
import sys
import tempfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

import pandas as pd

from benchmarks.made_up import write_study
from benchmarks.measure import ROOT, BenchmarkError
from benchmarks.table import Row, duration
from marriage.study.markets import Study

RELEASE = "f396435"  # 0.2.0
YEARS, FEW, MANY = 28, 20, 200
_MARKET = {"available": "available.csv", "marriages": "marriages.csv", "traits": "traits.json"}


class Usage(NamedTuple):
    """A run's CPU time, and the memory of its largest process."""

    seconds: float
    peak_bytes: int


def synthetic_market(workdir: Path) -> Study:
    targets = {key: f"results/us1987_synthetic/data/{name}" for key, name in _MARKET.items()}
    _snakemake(workdir, *targets.values())
    return Study.read(**{key: workdir / path for key, path in targets.items()})


def default_row(workdir: Path) -> Row:
    ours, theirs = _beside_release(workdir, lambda folder, root: [])
    row = _ratio("The default run", ours, theirs, 0.8)
    return replace(
        row,
        ours=f"{row.ours}, largest job {ours.peak_bytes / 1e6:.0f} MB",
        target=f"{row.target}, and 1 GB",
        met=row.met and ours.peak_bytes <= 1e9,
    )


def example_row(workdir: Path) -> Row:
    def prepare(folder: Path, root: Path) -> list[str]:
        shutil.copytree(root / "resources" / "example", folder, dirs_exist_ok=True)
        return ["--configfile", str(folder / "config.yaml")]

    return _ratio("The example of `matchfn init`", *_beside_release(workdir, prepare), 0.7)


def years_row(workdir: Path) -> Row:
    def prepare(folder: Path, root: Path) -> list[str]:
        # The release has no key for time.
        return write_study(folder, YEARS, time="year" if root == ROOT else None)

    work = f"A whole study of {YEARS} years of 4 × 4 (synthetic)"
    return _ratio(work, *_beside_release(workdir, prepare), 0.25)


def markets_row(workdir: Path) -> Row:
    folders = {count: _new_folder(workdir) for count in (FEW, MANY)}
    few, many = (_run(folder, write_study(folder, n)).seconds for n, folder in folders.items())
    return Row(
        f"A whole study of {MANY} markets of 4 × 4 (synthetic)",
        duration(many),
        f"{FEW} markets: {duration(few)}",
        f"{many / few:.1f}× the time",
        "12×",
        many <= 12 * few,
    )


def _ratio(work: str, ours: Usage, theirs: Usage, most: float) -> Row:
    return Row(
        work,
        duration(ours.seconds),
        f"release {RELEASE}: {duration(theirs.seconds)}",
        f"{ours.seconds / theirs.seconds:.2f} of the time",
        f"{most:g}",
        ours.seconds <= most * theirs.seconds,
    )


def _beside_release(workdir: Path, prepare: Callable[[Path, Path], list[str]]) -> list[Usage]:
    """Our run and the release's, at once: in turn, equal code can differ by 20%.

    `prepare` fills a folder for the source at a root, and gives Snakemake's arguments.
    """
    folders = {root: _new_folder(workdir) for root in (ROOT, _release(workdir))}
    with ProcessPoolExecutor(2, max_tasks_per_child=1) as pool:
        runs = [pool.submit(_run, f, prepare(f, root), root) for root, f in folders.items()]
        return [run.result() for run in runs]


def _release(workdir: Path) -> Path:
    """A checkout with an environment of its own, which the rows share."""
    release = workdir / f"release_{RELEASE}"
    steps = [["git", "checkout", "--quiet", RELEASE], ["envs/run", "python", "-c", ""]]
    if not release.is_dir():
        release.mkdir()
        steps.insert(0, ["git", "clone", "--quiet", str(ROOT), "."])
    for words in steps:
        if (done := subprocess.run(words, cwd=release, capture_output=True, text=True)).returncode:
            raise BenchmarkError(f"release {RELEASE} could not be set up:\n{done.stderr[-2000:]}")
    return release


def _new_folder(workdir: Path) -> Path:
    workdir.mkdir(parents=True, exist_ok=True)
    return Path(tempfile.mkdtemp(prefix="run_", dir=workdir))


def _run(folder: Path, arguments: list[str], root: Path = ROOT) -> Usage:
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    _snakemake(folder, *arguments, root=root)
    usage = resource.getrusage(resource.RUSAGE_CHILDREN)
    if root == ROOT:
        print(_heaviest_jobs(folder / "results"), file=sys.stderr)
    seconds = usage.ru_utime + usage.ru_stime - before.ru_utime - before.ru_stime
    return Usage(seconds, usage.ru_maxrss * (1 if sys.platform == "darwin" else 1024))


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


BENCHMARKS: dict[str, Callable[[Path], Row]] = {
    "workflow": default_row,
    "example": example_row,
    "years": years_row,
    "markets-study": markets_row,
}
