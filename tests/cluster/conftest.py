import gc
import os
import shutil
import subprocess
import sys
from collections import namedtuple
from pathlib import Path

import pytest

from runner import ROOT, new_environment, run

HERE = Path(__file__).parent
PROGRAMS = ("slurmctld", "slurmd", "munged", "sbatch", "unshare", "ip")
# The test cluster has no accounting database, and nobody else to spare from frequent questions.
FOR_THE_TEST = (
    "--slurm-status-command=squeue",
    "--slurm-init-seconds-before-status-checks=2",
    "--seconds-between-status-checks=1",
    "--max-status-checks-per-second=20",
)

Job = namedtuple("Job", "id state cores memory minutes name")


@pytest.fixture(scope="session")
def cluster_python(tmp_path_factory):
    """The plugins, in an environment of their own that borrows the other packages from this one.

    Run it only through one-node-slurm: with no Slurm set up, the plugin would look for one by DNS.
    """
    path = f"{os.environ['PATH']}:/usr/sbin:/sbin"
    if missing := [name for name in PROGRAMS if not shutil.which(name, path=path)]:
        pytest.skip(f"a one-node Slurm needs {', '.join(missing)}: see .ci/install-packages")
    if subprocess.run(["unshare", "--net", "--mount", "true"], capture_output=True).returncode:
        pytest.skip("a one-node Slurm needs root, with the right to make namespaces")
    folder = tmp_path_factory.mktemp("plugins")
    pins = (ROOT / "envs" / "cluster.txt").read_text().splitlines()
    new_environment(folder, "--no-deps", *(pin for pin in pins if "==" in pin))
    borrowed = [entry for entry in sys.path if entry.endswith("site-packages")]
    borrowed.append(str(ROOT / "workflow" / "scripts"))  # as envs/run installs it, with the console
    packages = next(folder.glob("lib/*/site-packages"))
    (packages / "borrowed.pth").write_text("\n".join(borrowed))
    # A job is mostly two or three starts of Python, whose imports leave no garbage to collect.
    (packages / "garbage.pth").write_text(f"import gc; gc.set_threshold{gc.get_threshold()}")
    return folder / "bin" / "python"


@pytest.fixture(scope="session")
def on_slurm(cluster_python):
    """Run Snakemake with a profile in a folder; return what it printed, and Slurm's jobs."""

    def snakemake(profile, folder, *arguments, check=True):
        shutil.copytree(ROOT / "profiles" / profile, folder / "profiles" / profile)
        command = [HERE / "one-node-slurm", folder / "slurm", "timeout", "600", cluster_python]
        command += ["-m", "snakemake", *arguments, "--profile", f"profiles/{profile}"]
        printed = run(*command, *FOR_THE_TEST, cwd=folder, check=check).stdout
        rows = (folder / "slurm" / "jobs.txt").read_text().splitlines()
        return printed, [Job(*row.split("|", 5)) for row in rows]

    return snakemake
