"""The Snakefile from outside: as a module with its rules renamed, and with a config file."""

import json
import shutil
import sys

import pytest

from runner import ROOT, run, snakemake

SNAKEFILE = """
mine = {{"singles": "singles.csv", "marriages": "marriages.csv", "models": ["tu"]}}

module matchfn:
    snakefile: {snakefile!r}
    config: {{"studies": {{"mine": mine}}}}

use rule * from matchfn as matchfn_*

rule copy:
    input: "results/mine/tables/model_selection.csv"
    output: "copy.csv"
    shell: "cp {{input}} {{output}}"
"""


@pytest.fixture
def parent(tmp_path):
    shutil.copytree(ROOT / "resources" / "example", tmp_path, dirs_exist_ok=True)
    (tmp_path / "Snakefile").write_text(SNAKEFILE.format(snakefile=str(ROOT / "Snakefile")))
    return tmp_path


def test_another_workflow_builds_on_a_fit_with_the_modules_own_code(parent):
    # As if another version were installed.
    other = parent / "other" / "matchfn"
    other.mkdir(parents=True)
    (other / "__init__.py").write_text("raise SystemExit('the wrong matchfn')")
    command = [sys.executable, "-m", "snakemake", "copy", "--cores", "1"]
    run(*command, cwd=parent, env={"PYTHONPATH": str(other.parent)})
    summary = json.loads((parent / "results/mine/fits/symmetric/tu/summary.json").read_bytes())
    assert repr(summary["loglik"]) in (parent / "copy.csv").read_text()


def test_a_repeated_key_in_a_config_file_is_refused(tmp_path):
    (tmp_path / "mine.yaml").write_text("models: [tu]\nmodels: [ntu]\n")
    done = snakemake(tmp_path, "--dry-run", "--configfile", "mine.yaml", check=False)
    assert done.returncode == 1
    assert "mine.yaml, line 2: the key 'models' is repeated" in done.stdout
