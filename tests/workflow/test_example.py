"""The tutorial's study through the real Snakefile. One run serves every test here."""

import json
import os
import re
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

from release import snapshot
from runner import ROOT
from workflow import tutorial
from workflow.sums import Study, married, matching_function, term
from workflow.user import as_configured, has_content, kill_when, last_log, matchfn, outputs, results

pytestmark = pytest.mark.slow
KAPPAS = {"ntu": 0, "etu_0.1": 0.1, "etu_1": 1, "etu_10": 10, "etu_100": 100}
MODELS = [*KAPPAS, "tu", "etu_free"]
INPUTS = ("singles.csv", "marriages.csv", "config.yaml")
REPORT = {"report.html", "run.json"}
EDIT = ("\ndef ", "\nEDITED = True\ndef ")


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    folder = tmp_path_factory.mktemp("tutorial")
    return folder, tutorial.follow(folder)


@pytest.fixture(scope="module")
def folder(followed):
    return followed[0]


@pytest.fixture(scope="module")
def study(folder):
    return Study(folder)


def test_the_tutorial_prints_what_it_shows_and_makes_what_it_lists(followed, study):
    assert len(tutorial.STEPS) == tutorial.PAGE.count("```sh") == 3
    for (_, shown), printed in zip(tutorial.STEPS, followed[1], strict=True):
        assert [line for line in shown.splitlines() if line not in printed] == []
        assert "Warning" not in printed
    listed = re.findall(r"^\| `(.*?)`", tutorial.PAGE, re.MULTILINE)
    assert listed and all(has_content(study.folder / name) for name in listed)
    report = (study.folder / "report.html").read_text(encoding="utf-8")
    assert "synthetic" in report.lower() and "+328" in report


@pytest.mark.parametrize("release", snapshot.RELEASES, ids=lambda folder: folder.name)
def test_the_study_has_all_that_a_release_stored_and_no_lower_likelihood(study, release):
    released = json.loads((release / "study.json").read_bytes())
    found = snapshot.study(study.folder)
    assert released["files"].keys() <= found["files"].keys()
    for name, old in released["files"].items():
        new = found["files"][name]
        # Columns keep their places too, for those who read them by number.
        assert new[: len(old)] == old if name.endswith(".csv") else set(old) <= set(new), name
    for fit, loglik in released["loglik"].items():
        assert found["loglik"][fit] > loglik - 1e-3, fit


@pytest.mark.parametrize("release", snapshot.RELEASES, ids=lambda folder: folder.name)
def test_the_checkpoints_have_no_output_that_a_releases_results_lack(study, release):
    """Snakemake would take such a checkpoint as unfinished, and yet not run it."""
    released = json.loads((release / "study.json").read_bytes())["files"]
    for file in ("data/available.csv", "fits/selection.json"):
        record = json.loads((study.folder / f"logs/records/{file}.json").read_bytes())
        assert {name.removeprefix("results/example/") for name in record["outputs"]} <= set(
            released
        )


@pytest.mark.parametrize("model", MODELS)
def test_a_fit_is_an_equilibrium_with_the_likelihood_that_it_reports(study, model):
    summary = study.summary(model)
    couples = study.couples(f"fits/symmetric/{model}/cells.csv")
    types = study.types(f"fits/symmetric/{model}/singles.csv")
    assert summary["converged"] and len(couples) == 30 * 30
    assert model == "etu_free" or summary["kappa"] == KAPPAS.get(model)
    assert_allclose((married(couples, "fitted") + types["fitted"]) / types["available"], 1, 1e-10)
    expected = matching_function(summary["kappa"], couples, types["fitted"])
    assert_allclose(couples["fitted"], expected, 1e-9)

    stayed = (types["available"] - married(couples, "marriages")).reindex(types.index)
    counts = np.concatenate([couples["marriages"], stayed])
    fitted = np.concatenate([couples["fitted"], types["fitted"]])
    loglik = counts @ np.log(fitted / fitted.sum())
    # A constant, each spouse's 4 + 2 + 1 levels, and 4 + 2 + 1 gaps.
    size = {"tu": 22, "etu_free": 45}.get(model, 44)
    criteria = [loglik, size, 2 * size - 2 * loglik, size * np.log(counts.sum()) - 2 * loglik]
    keys = ["loglik", "parameters", "aic", "bic"]
    table = pd.read_csv(study.folder / "tables/model_selection.csv", index_col="model")
    assert_allclose([summary[key] for key in keys], criteria, 1e-11)
    assert_allclose(table.loc[model, keys].astype(float), criteria, 1e-11)


@pytest.mark.parametrize(("model", "side"), [("etu_1", "alpha"), ("etu_1", "gamma"), ("tu", "phi")])
def test_coefficients_mean_what_their_names_say(study, model, side):
    couples = study.couples(f"fits/symmetric/{model}/cells.csv").eval("phi = alpha + gamma")
    table = pd.read_csv(study.folder / f"fits/symmetric/{model}/coefficients.csv")
    names = table["name"].str.extract(rf"{side}\[(.*)\]")[0].dropna()
    surplus = sum(table["estimate"][row] * term(couples, name) for row, name in names.items())
    assert_allclose(surplus, couples[side], atol=1e-12)


def test_no_model_is_below_one_that_it_nests(study):
    free = study.summary("etu_free")["loglik"]
    assert [model for model in KAPPAS if study.summary(model)["loglik"] > free] == []
    for model in ("etu_1", "tu", "ntu"):
        assert study.summary(model, "asymmetric")["loglik"] >= study.summary(model)["loglik"]


@pytest.mark.parametrize("model", MODELS)
def test_a_counterfactual_is_the_fits_equilibrium_under_the_scenario(study, model):
    cells = study.couples(f"fits/symmetric/{model}/cells.csv")
    couples = study.couples(f"counterfactuals/{model}.csv")
    types = study.types(f"counterfactuals/singles/{model}.csv")
    assert_allclose(couples["fitted"], cells["fitted"], 1e-9)
    expected = matching_function(study.summary(model)["kappa"], cells, types["counterfactual"])
    assert_allclose(couples["counterfactual"], cells["t"] * expected, 1e-9)

    changes = pd.read_csv(study.folder / f"counterfactuals/changes/{model}.csv")
    changes = changes.query("group == 'cell'").set_index(["husband", "wife"])
    for branch in ("", "_mirror"):
        before, after = f"fitted{branch}", f"counterfactual{branch}"
        for column, supply in ((before, "available"), (after, "new_supply")):
            assert_allclose((married(couples, column) + types[column]) / types[supply], 1, 1e-10)
        sums = couples.groupby(["husband_education", "wife_education"])[[before, after]].sum()
        change = (sums[after] - sums[before]).reindex(changes.index)
        assert_allclose(changes[f"change{branch}"], change, atol=1e-6)


def test_the_parameter_free_counterfactual_keeps_choo_and_siows_surplus(study):
    couples = study.couples("counterfactuals/parameter_free.csv").assign(alpha=0, gamma=0)
    before = study.singles["available"] - married(couples, "marriages")
    after = study.singles["new_supply"] - married(couples, "counterfactual")
    ratio = matching_function(None, couples, after / before)
    assert_allclose(couples["counterfactual"], couples["marriages"] * couples["t"] * ratio, 1e-8)


def test_the_console_is_short_and_the_logs_have_the_rest(followed, study):
    printed = followed[1][-1]
    assert len(printed.splitlines()) <= 50 and "localrule" not in printed
    assert printed.rstrip().endswith("Report: results/example/report.html")
    log = (study.folder / "logs/counterfactuals/measure_changes/tu.log").read_text(encoding="utf-8")
    assert "Marriages change by +186.4 " in log and "+186.4" not in printed


def test_a_second_run_does_nothing_but_repeat_the_summary(followed, folder):
    printed = matchfn(folder, "--cores", "2").stdout
    assert "Nothing to be done" in printed
    assert printed.split("\n\n")[-1] == followed[1][-1].split("\n\n")[-1]


@pytest.fixture
def rerun(folder, tmp_path):
    """The files that a run would make again after an edit, in copies of the study and sources."""
    root, copy = tmp_path / "sources", shutil.copytree(folder, tmp_path / "study")
    for name in ("config", "envs", "profiles", "workflow"):
        shutil.copytree(ROOT / name, root / name)
    shutil.copy2(ROOT / "Snakefile", root)

    def plan(name, old, new, keep_date=True):
        file = copy / name if name in INPUTS else root / name
        text = file.read_text(encoding="utf-8")
        assert old in text
        dated = file.stat().st_mtime
        file.write_text(text.replace(old, new, 1), encoding="utf-8")
        if keep_date:
            os.utime(file, (dated, dated))  # as mv leaves a file that was prepared earlier
        return outputs(as_configured(copy, "--dry-run", root=root).stdout)

    return plan


def of_models(pattern, models=MODELS):
    return {pattern.format(model) for model in models}


def test_an_edit_to_the_solver_refits_but_reads_nothing_again(rerun):
    files = rerun("workflow/scripts/matchfn/solvers/newton.py", *EDIT)
    assert files >= of_models("fits/symmetric/{}/first_round.json")
    assert files >= of_models("counterfactuals/{}.csv") | {"report.html"}
    assert not [name for name in files if name.startswith("data/")]


def test_an_edit_to_some_figures_redraws_their_batch_alone(rerun):
    files = rerun("workflow/scripts/marriage/exhibits/figures/criteria.py", *EDIT)
    batch = ("figure02_criteria", "kappa_profile")
    figures = {f"figures/{name}.{end}" for name in batch for end in ("pdf", "png")}
    assert files == {*figures, *REPORT}


def test_an_edited_docstring_comment_or_colour_refits_nothing(rerun):
    edits = [
        ("3_fit/search_model.py", '"""', '"""Edited. '),
        ("matchfn/solvers/newton.py", "\ndef ", "\n# An edit.\ndef "),
    ]
    for name, old, new in edits:
        # The report is written again in any case, since the copy's template has another path.
        assert rerun(f"workflow/scripts/{name}", old, new, keep_date=False) == REPORT
    files = rerun("workflow/scripts/marriage/exhibits/figures/lines.py", "#0072B2", "#0072B3")
    assert {name.partition("/")[0] for name in files} == {"figures", *REPORT}


def test_an_assumed_elasticity_redraws_the_conclusion_and_refits_nothing(rerun):
    files = rerun("config.yaml", "    scenario:", "    elasticity: [0.2, 0.6]\n    scenario:")
    made = {name for name in files if not name.startswith(("figures/", "tables/"))}
    answers = ("bounds.csv", "conclusion.json", "frame/bounds.csv", "frame/conclusion.csv")
    assert made == {*(f"counterfactuals/{name}" for name in answers), "results.csv", *REPORT}


def test_a_replaced_input_is_read_again(rerun):
    assert rerun("marriages.csv", "983", "938") >= {"data/marriages.csv", "report.html"}


def test_a_new_seed_repeats_only_the_searches_that_draw_on_it(rerun):
    files = rerun("config.yaml", "studies:", "search: {seed: 1}\nstudies:")
    assert files >= of_models("fits/symmetric/{}/first_round.json", [*KAPPAS, "etu_free"])
    assert not [name for name in files if name.startswith("data/")]
    assert not [name for name in files if name.startswith("fits/symmetric/tu/")]


def test_a_new_scenario_reaches_its_exhibits_and_refits_nothing(rerun):
    files = rerun("config.yaml", "t: 1.2", "t: 1.1")
    assert files >= of_models("counterfactuals/{}.csv") | {"tables/table5_changes.csv"}
    # These two learn their inputs from the model selection, which is not repeated.
    assert files >= {"figures/heatmap_change.png", "figures/figure05_singles_etu.png"}
    assert not [name for name in files if name.startswith("fits/")]


def test_every_file_is_a_target_of_its_own(study, folder):
    names = results(study.folder).keys()
    targets = [f"results/example/{name}" for name in names]
    assert outputs(as_configured(folder, *targets, "--dry-run", "--forceall").stdout) >= names


def test_kills_and_one_core_change_no_result(study, folder, tmp_path):
    """Two single files from an empty folder, on one core, against the whole run on two."""
    for name in INPUTS:
        shutil.copy(folder / name, tmp_path)
    here = tmp_path / "results/example"
    fit, figure = "counterfactuals/ntu.csv", "figures/heatmap_marriages.pdf"
    targets = [f"results/example/{name}" for name in (fit, figure)]

    searching = here / "logs/search_model/symmetric/ntu.log"
    kill_when(lambda: has_content(searching), tmp_path, *targets, "--cores", "1")
    assert not (here / "fits/symmetric/ntu/estimate.json").exists()
    refused = as_configured(tmp_path, *targets, check=False)
    assert refused.returncode and "--unlock" in refused.stdout
    as_configured(tmp_path, "--unlock")

    # The figure's job has written only some of its files.
    kill_when(lambda: any(here.glob("figures/heatmap*")), tmp_path, *targets, "--cores", "1")
    as_configured(tmp_path, "--unlock")
    as_configured(tmp_path, *targets, cores=1)
    assert figure in outputs(last_log(tmp_path))

    found, undisturbed = results(here), results(study.folder)
    assert {fit, figure, "fits/symmetric/ntu/cells.csv"} <= found.keys()
    assert not [name for name in found if "/tu" in name or name.startswith("tables/")]
    assert [name for name in found if found[name] != undisturbed.get(name)] == []
