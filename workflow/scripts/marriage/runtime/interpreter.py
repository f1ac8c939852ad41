"""How Snakemake's process starts the Python of each job."""

import os
import shlex
import sys
from pathlib import Path

from snakemake.shell import shell

from marriage.runtime.fingerprint import SCRIPTS


def prepare_for_jobs() -> None:
    # Snakemake puts the scripts last on a job's path. Another installed version of matchfn would
    # then run in place of the one that the fingerprint hashed.
    folders = [str(SCRIPTS), os.getenv("PYTHONPATH")]
    os.environ["PYTHONPATH"] = os.pathsep.join(filter(None, folders))
    # Snakemake hands Python's path to a shell unquoted, which fails under "Dropbox (Personal)".
    # This serves local jobs. For a cluster's, `matchfn run` and envs/run reach Python by a link.
    if shlex.quote(sys.executable) != sys.executable:
        os.environ["MATCHFN_PYTHON"] = sys.executable
        shell.executable(Path(__file__).with_name("bash"))
