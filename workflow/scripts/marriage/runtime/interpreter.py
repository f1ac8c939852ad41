"""How Snakemake's process starts the Python of each job."""

import os
import shlex
import sys
from pathlib import Path

from marriage.runtime.fingerprint import SCRIPTS


def prepare_for_jobs() -> None:
    # Snakemake puts the scripts last on a job's path. Another installed version of matchfn would
    # then run in place of the one that the fingerprint hashed.
    _prepend("PYTHONPATH", SCRIPTS)
    # Snakemake hands Python's path to a shell unquoted, which fails under "Dropbox (Personal)".
    if shlex.quote(sys.executable) != sys.executable:
        python = Path(sys.executable)
        _prepend("PATH", python.parent)
        sys.executable = python.name


def _prepend(variable: str, folder: Path) -> None:
    os.environ[variable] = os.pathsep.join(filter(None, [str(folder), os.getenv(variable)]))
