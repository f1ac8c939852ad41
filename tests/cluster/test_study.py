"""A small study on a one-node Slurm gives the files of a local run, byte for byte."""

import pandas as pd
import pytest
import yaml

from runner import ROOT, snakemake

pytestmark = pytest.mark.slow
PROFILES = ("slurm", "cluster-generic")
CONFIG = {
    "studies": {
        "small": {
            "singles": "singles.csv",
            "marriages": "marriages.csv",
            "synthetic": True,
            "scenario": {"supplies": [{"sex": "male", "where": {"age": 20}, "factor": 0.9}]},
        }
    },
    "models": ["etu_1"],
    "search": {"random_starts": 0},
    "bootstrap": {"draws": 6, "chunks": 2},
}
TARGETS = (
    "results/small/tables/model_selection.csv",
    "results/small/counterfactuals/bootstrap/etu_1.csv",
)


def small_study(folder):
    """The example market by age alone."""
    for name, count in (("singles", "available"), ("marriages", "marriages")):
        table = pd.read_csv(ROOT / "resources" / "example" / f"{name}.csv")
        keys = list(table.filter(regex="^sex$|(^|_)age$"))
        table.groupby(keys)[count].sum().to_csv(folder / f"{name}.csv")
    (folder / "mine.yaml").write_text(yaml.safe_dump(CONFIG))
    return [*TARGETS, "--configfile", "mine.yaml"]


def results(folder):
    files = (path.relative_to(folder) for path in folder.glob("results/**/*.*"))
    return {
        str(path): (folder / path).read_bytes()
        for path in files
        if (folder / path).is_file() and not {"logs", "benchmarks"} & set(path.parts)
    }


@pytest.fixture(scope="module")
def local(on_slurm, tmp_path_factory):  # on_slurm first, to skip before any work
    folder = tmp_path_factory.mktemp("local")
    snakemake(folder, *small_study(folder))
    return results(folder)


@pytest.mark.parametrize("profile", PROFILES)
def test_the_fits_and_a_bootstrap_match_a_local_run(local, on_slurm, profile, tmp_path):
    printed, jobs = on_slurm(
        profile, tmp_path, *small_study(tmp_path), "--snakefile", ROOT / "Snakefile"
    )
    assert {job.state for job in jobs} == {"COMPLETED"}
    for rule, count in (("search_model", 1), ("fit_model", 1), ("draw_bootstrap", 2)):
        assert sum(rule in job.name for job in jobs) == count
    assert printed.count("[read_inputs small] 5 by 5 types") == 1, "a node's job is heard"
    assert len(printed.splitlines()) <= 40, printed
    assert set(TARGETS) < local.keys()
    assert results(tmp_path) == local
