"""The lines that close a run."""

import json
import shutil

import pytest

from marriage.exhibits.summary import closing_summary

FIT = {"kappa": 10, "kappa_bound": None, "converged": True}
FIT |= {"mirror": {"distinct": True, "indistinguishable": True}}


@pytest.fixture
def study(tmp_path):
    def write(
        name, synthetic=False, checks=0, fit=FIT, answer=("Marriages fall.", "Surely."), words=""
    ):
        files = {
            "data/provenance.json": {"title": f"A market{words}", "synthetic": synthetic},
            "data/scenario.json": {"description": f"fewer men{words}"},
            "fits/selection.json": {"best": "etu_10", "models": ["tu", "etu_10"]},
            "fits/symmetric/etu_10/summary.json": fit,
            "counterfactuals/conclusion.json": {"statement": [], "answer": answer},
            "checks.json": [{"code": f"c{n}", "message": f"Doubt {n}."} for n in range(checks)],
        }
        texts = {file: json.dumps(content) for file, content in files.items()}
        for file, text in texts.items():
            (tmp_path / name / file).parent.mkdir(parents=True, exist_ok=True)
            (tmp_path / name / file).write_text(text)
        return tmp_path / name

    return write


def test_two_studies_fit_a_screen_with_the_real_one_first(study):
    made_up, real = study("made_up", synthetic=True, checks=9), study("real", checks=9)
    summary = closing_summary({made_up: ["main"], real: ["main"]})
    assert len(summary.splitlines()) <= 25
    first, second = summary.strip().split("\n\n")
    assert "SYNTHETIC" not in first and "SYNTHETIC" in second.splitlines()[0]
    parts = [
        "Marriages fall.\n  Surely.",
        "best model",
        "ETU (κ = 10)",
        "Doubts: c0; c1; c2; 6 more.",
        f"Report: {real}/report.html",
    ]
    places = [first.index(part) for part in parts]
    assert places == sorted(places)


def test_a_further_scenario_adds_only_what_holds_under_any_model(study):
    folder = study("a")
    shutil.copytree(folder / "data", folder / "scenarios/more/data")
    conclusion = {"statement": ["Marriages rise.", "Details."]}
    (folder / "scenarios/more/conclusion.json").write_text(json.dumps(conclusion))
    summary = closing_summary({folder: ["main", "more"]})
    assert "Surely.\n  Scenario more: Fewer men.\n  Marriages rise.\n" in summary


def test_a_fit_in_doubt_says_so(study):
    assert "not converged" in closing_summary(
        {study("a", fit=FIT | {"converged": False}): ["main"]}
    )


def test_the_files_of_an_earlier_scenario_are_not_quoted(study):
    summary = closing_summary({study("a"): []})
    assert "no scenario" in summary and "fall" not in summary


def test_a_report_is_still_named_when_its_inputs_were_deleted(study):
    folder = study("a")
    (folder / "fits/selection.json").unlink()
    assert closing_summary({folder: ["main"]}).endswith(f"is gone.\n  Report: {folder}/report.html")
