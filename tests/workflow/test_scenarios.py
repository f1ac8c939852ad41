"""The tutorial on several scenarios through the real Snakefile. One run serves every test here."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from exhibits.pdflatex import compile_tables, needs_latex
from release import snapshot
from runner import ROOT
from workflow import tutorial
from workflow.user import as_configured, has_content, outputs

pytestmark = pytest.mark.slow
PAGE = (ROOT / "docs/tutorial_scenarios.md").read_text(encoding="utf-8")
STEPS = tutorial.steps_of(PAGE)
NAMES = ["parity", "college"]


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("scenarios")
    return folder, tutorial.follow(folder, STEPS)


@pytest.fixture(scope="module")
def study(followed):
    return followed[0] / "results" / "example"


def by_hand(folder, scenario):
    """The singles of a scenario, without the workflow's rules."""
    singles = pd.read_csv(folder / "singles.csv", dtype={"available": float})
    counts = singles.set_index(["sex", "education", "region", "age"])["available"].sort_index()
    if scenario == "parity":
        counts.loc["male", :, "South"] = counts.loc["female", :, "South"].to_numpy()
    else:
        leaving = 0.2 * counts.loc["female", "school"].to_numpy()
        counts.loc["female", "school"] = counts.loc["female", "school"].to_numpy() - leaving
        counts.loc["female", "college"] = counts.loc["female", "college"].to_numpy() + leaving
    return counts.reset_index()


def test_the_tutorial_prints_what_it_shows(followed, study):
    assert len(STEPS) == PAGE.count("```sh") == 3
    for (_, shown), printed in zip(STEPS, followed[1], strict=True):
        assert [line for line in shown.splitlines() if line not in printed] == []
        assert "Warning" not in printed
    report = (study / "report.html").read_text(encoding="utf-8")
    assert 'id="scenarios"' in report and 'id="scenario_changes"' in report
    for name in NAMES:
        conclusion = json.loads((study / f"scenarios/{name}/conclusion.json").read_bytes())
        assert conclusion["answer"][0] in report and conclusion["answer"][0] in followed[1][0]
    assert "no scenario" not in report


def test_a_named_scenario_has_the_files_of_counterfactuals(study):
    released = json.loads((snapshot.RELEASES[-1] / "study.json").read_bytes())["files"]
    wanted = [
        name.removeprefix("counterfactuals/")
        for name in released
        if name.startswith("counterfactuals/") and name.endswith(("/tu.csv", "free.csv", ".json"))
    ]
    wanted = [name for name in wanted if "etu_free" not in name and "bootstrap" not in name]
    assert len(wanted) >= 7
    for file in (*wanted, "bounds.csv", "elasticity_path.csv", "measures/rates.csv"):
        assert all(has_content(study / "scenarios" / name / file) for name in NAMES), file


@pytest.mark.parametrize("scenario", NAMES)
def test_the_table_has_the_loaded_fits_answer_to_the_same_question(followed, study, scenario):
    fit, singles = mf.load(study / "fits/symmetric/etu_1"), by_hand(followed[0], scenario)
    before, after = fit.matching, fit.counterfactual(singles)
    table = pd.read_csv(study / "tables/scenarios.csv")
    rows = table.query("scenario == @scenario and branch == 'best' and outcome == 'change'")
    totals = rows.query("group == 'total' and model == 'etu_1'")
    marriages = after.couples.sum(), before.couples.sum()
    expected = [
        marriages[0] - marriages[1],
        1000 * (marriages[0] / after.men.sum() - marriages[1] / before.men.sum()),
        1000 * (marriages[0] / after.women.sum() - marriages[1] / before.women.sum()),
    ]
    assert_allclose(totals["estimate"], expected, rtol=1e-6)
    bounds = rows.query("model == 'any'").iloc[0]
    assert bounds["lower"] < expected[0] < bounds["upper"]


def test_the_long_frame_has_each_estimate_once(study):
    results = pd.read_csv(study / "results.csv", low_memory=False)
    assert set(results["scenario"].dropna()) == set(NAMES)
    assert not results.duplicated(list(results.loc[:, :"wife"])).any()
    rows = results.query("scenario == 'college' and analysis == 'changes' and group == 'cell'")
    by_trait = pd.read_csv(study / "scenarios/college/by_trait/etu_1.csv")
    assert np.array_equal(rows.query("model == 'etu_1' and branch == 'best'")["se"], by_trait["se"])


@needs_latex
def test_the_table_fits_a_page(study, tmp_path):
    log = compile_tables([study / "tables/scenarios.tex"], tmp_path, "booktabs,graphicx")
    assert "Overfull" not in log and "Float too large" not in log


def test_one_more_scenario_refits_nothing_and_solves_no_other_again(followed, tmp_path):
    folder = shutil.copytree(followed[0], tmp_path / "copy")
    with (folder / "config.yaml").open("a") as config:
        config.write("      easier: {surplus: 1.1}\n")
    files = outputs(as_configured(folder, "--dry-run").stdout)
    assert {"scenarios/easier/conclusion.json", "tables/scenarios.csv", "report.html"} <= files
    earlier = ("fits/", "data/", *(f"scenarios/{name}/" for name in NAMES))
    assert not [name for name in files if name.startswith(earlier)]


def test_a_rule_that_needs_a_missing_type_stops_before_any_fit(followed, tmp_path):
    shutil.copy(followed[0] / "config.yaml", tmp_path)
    for name, young in (("singles", "age"), ("marriages", "wife_age")):
        table = pd.read_csv(followed[0] / f"{name}.csv")
        women = table["sex"] == "female" if name == "singles" else True
        missing = (table[young] == 20) & (table[young.replace("age", "education")] == "college")
        table[~(missing & women)].to_csv(tmp_path / f"{name}.csv", index=False)
    done = as_configured(tmp_path, "--keep-going", check=False)
    assert done.returncode and "Traceback" not in done.stdout
    assert "scenarios.college.supplies, rule 1: the women with age 20" in done.stdout
    assert not list(tmp_path.glob("results/example/fits/*/*/*"))
