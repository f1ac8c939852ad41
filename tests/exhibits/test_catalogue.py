"""Which exhibits a study gets, what they depend on, and their rules."""

import html
import re
import shutil
import subprocess
import sys

import pytest

from exhibits.made_up import AGE, AWKWARD, BICS, EDUCATION
from marriage.exhibits.catalogue import EXHIBITS, exhibits_of
from marriage.exhibits.inputs import asymmetric_inputs, exhibit_inputs, report_inputs
from marriage.fitting.selection import select
from marriage.study.traits import Outline
from runner import ROOT, snakemake

PAPER = Outline((AGE, EDUCATION), has_scenario=True, has_aid=True)
PASSED_BETWEEN_RULES = {"first_round.json", "kappa_estimates.json"}


def names(outline, models):
    return {exhibit.name for exhibit in exhibits_of(outline, models)}


def test_a_study_gets_what_its_traits_and_models_allow():
    by_age = names(Outline((AGE,), True, False), BICS)
    assert {"figure06_asymmetric_utility", "table5_changes", "kappa_path"} <= by_age
    assert not by_age & {"table3_aid_effects", "sensitivity", "figure10_joint_utility_col"}
    plain = names(Outline((AWKWARD,), False, False), ["tu"])
    assert not plain & {"figure06_asymmetric_utility", "table5_changes", "kappa_profile"}


def test_only_the_best_etu_tu_and_ntu_are_fitted_again():
    scores = BICS | {"dagsvik": -5.0, "csw": 3.0}
    keys = ("aic", "bic", "scaled_aic", "scaled_bic", "dispersion")
    chosen = select({model: dict.fromkeys(keys, bic) for model, bic in scores.items()})
    assert (chosen["best"], chosen["featured"]) == ("dagsvik", ["etu_100", "tu", "ntu", "dagsvik"])
    files = asymmetric_inputs(PAPER, list(scores), lambda: chosen)
    assert {file.split("/")[2] for file in files} == {"etu_100", "tu", "ntu"}


def test_table_1_waits_for_no_fit():
    files = exhibit_inputs(EXHIBITS["table1_singles"], PAPER, list(BICS), pytest.fail)
    assert all(file.startswith("data/") for file in files)


def test_the_report_asks_for_every_documented_result():
    documented = re.findall(
        r"^\| `([\w/<>]+\.(?:csv|json))`", (ROOT / "docs/results.md").read_text(), re.M
    )
    asked = report_inputs(PAPER, list(BICS))
    assert len(documented) > 20
    for name in set(documented) - PASSED_BETWEEN_RULES:
        wanted = "/" + name.replace("<model>", "tu")
        assert "bootstrap" in name or any(file.endswith(wanted) for file in asked), name


def test_the_docs_list_every_exhibit():
    listed = set(re.findall(r"`(\w+)`", (ROOT / "docs/exhibits.md").read_text()))
    assert set(EXHIBITS) <= listed


def test_editing_a_figure_changes_only_its_own_modules_code(tmp_path):
    scripts = shutil.copytree(ROOT / "workflow/scripts", tmp_path / "scripts")
    program = """
from marriage.exhibits.catalogue import EXHIBITS
from marriage.runtime.fingerprint import fingerprint
for name, exhibit in EXHIBITS.items():
    script = "draw_figure" if exhibit.folder == "figures" else "write_table"
    print(name, fingerprint(script, exhibit.module))
print("selection", fingerprint("select_models"))
"""

    def hashes():
        return set(
            subprocess.check_output(
                [sys.executable, "-c", program], cwd=scripts, text=True
            ).splitlines()
        )

    before = hashes()
    with (scripts / "marriage/exhibits/figures/criteria.py").open("a") as file:
        file.write("EDITED = True\n")
    assert [line.split()[0] for line in hashes() - before] == ["figure02_criteria"]


def test_single_targets_and_snakemakes_own_report(tmp_path):
    (tmp_path / "s.csv").write_text(
        "sex,region,available\nmale,N,9\nmale,S,8\nfemale,N,7\nfemale,S,9\n"
    )
    (tmp_path / "m.csv").write_text("husband_region,wife_region,marriages\nN,N,3\nN,S,1\nS,S,4\n")
    config = {"studies": {"mine": {"singles": "s.csv", "marriages": "m.csv"}}}
    targets = [
        "results/mine/tables/table2_marriages.tex",
        "results/mine/figures/heatmap_marriages.pdf",
    ]
    snakemake(tmp_path, *targets, config=config, cores=1)
    assert r"N & 3 & 1 & 4 \\" in (tmp_path / targets[0]).read_text()
    assert not (tmp_path / "results/mine/fits").exists()

    snakemake(tmp_path, *targets, "--report", "run.html", config=config)
    page = html.unescape((tmp_path / "run.html").read_text())
    assert (
        "Observed marriages by type" in page
        and "An exhibit of the study" in page
        and '"Data"' in page
    )

    refused = snakemake(
        tmp_path, "results/mine/tables/table5_changes.csv", config=config, check=False
    )
    assert refused.returncode and "do not allow table5_changes" in refused.stdout
