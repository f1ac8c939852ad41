"""Runs the real Snakefile in a folder of the test's own."""

import os
import subprocess
import sys
import venv
from pathlib import Path

import yaml

import warm_start
from marriage.replication.software import needed

ROOT = Path(__file__).resolve().parents[1]
SNAKEMAKE = [sys.executable, "-m", "snakemake"]


def command(folder, *arguments, config=None, cores=2, root=ROOT):
    words = [*SNAKEMAKE, *map(str, arguments)]
    words += ["--snakefile", str(root / "Snakefile"), "--directory", str(folder)]
    words += ["--workflow-profile", str(root / "profiles" / "default"), "--cores", str(cores)]
    if config is not None:
        path = Path(folder) / "settings.yaml"
        path.write_text(yaml.safe_dump(config, allow_unicode=True), encoding="utf-8")
        words += ["--configfile", str(path)]
    return words


def snakemake(folder, *arguments, check=True, env=None, **options):
    return run(*command(folder, *arguments, **options), cwd=folder, check=check, env=env)


def run(*words, cwd=None, check=True, env=None):
    """Return the finished process, with all that it printed in `stdout`."""
    words, env = list(map(str, words)), os.environ | (env or {})
    # macOS's own libraries do not survive a fork.
    if words[: len(SNAKEMAKE)] == SNAKEMAKE and sys.platform == "linux":
        done = warm_start.run(words[len(SNAKEMAKE) :], cwd or Path.cwd(), env)
    else:
        streams = {"stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
        done = subprocess.run(words, cwd=cwd, env=env, text=True, **streams)
    assert not check or done.returncode == 0, done.stdout
    return done


def new_environment(folder, *requirements, borrowing=()):
    """Make a virtual environment, and install into it with these arguments of pip's.

    `borrowing` lists requirements. They and theirs are linked from this environment beforehand,
    which spares pip their download and each process their compilation.
    """
    venv.create(folder, symlinks=True)
    packages = next(folder.glob("lib/python*/site-packages"))
    for package in needed(borrowing).values():
        for entry in {file.parts[0] for file in package.files} - {"..", "__pycache__"}:
            if not (packages / entry).exists():
                (packages / entry).symlink_to(package.locate_file(entry))
    pip = [sys.executable, "-m", "pip", "--python", folder / "bin" / "python"]
    run(*pip, "install", "--no-compile", *requirements, env={"PYTHONPATH": ""})
