"""What a one-node Slurm does with a job that fails."""

from pathlib import Path

import pytest

from runner import ROOT
from workflow.user import last_log

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("profile", ["slurm", "cluster-generic"])
def test_a_killed_job_gets_twice_as_much_and_blas_keeps_to_its_cores(
    on_slurm, profile, tmp_path, monkeypatch
):
    monkeypatch.setenv("OPENBLAS_NUM_THREADS", "64")
    _, jobs = on_slurm(profile, tmp_path, "--snakefile", Path(__file__).with_name("Snakefile"))
    assert [(job.state == "COMPLETED", job.cores, job.memory, job.minutes) for job in jobs] == [
        (False, "2", "600M", "5:00"),
        (True, "2", "1200M", "10:00"),
    ]
    assert "exceeded memory limit" in next(tmp_path.glob(".snakemake/*_logs/**/1.log")).read_text()
    assert (tmp_path / "given.txt").read_text().split() == ["2", "2", "2"]


def test_a_download_runs_on_the_submitting_machine_and_only_once(on_slurm, tmp_path, monkeypatch):
    monkeypatch.setenv("PIP_NO_INDEX", "1")
    target = "results/choo_siow/data/marriages.csv"
    printed, jobs = on_slurm(
        "slurm", tmp_path, target, "--snakefile", ROOT / "Snakefile", check=False
    )
    assert printed.count("pip could not download") == 1
    assert last_log(tmp_path).count("localrule download_choo_siow:") == 1
    assert jobs == []
