"""The library's errors reach the user with types named by their traits, and usable remedies."""

import gc
import logging
import warnings
from contextlib import contextmanager
from types import SimpleNamespace

import numpy as np
import pytest

import matchfn as mf
from markets.sample import read_study
from marriage.errors import InputError
from marriage.fitting import outputs
from marriage.fitting.problem import Problem
from marriage.fitting.separation import separation_warning
from marriage.runtime.job import job

MARRIAGES = "husband_age,wife_age,marriages\n20,20,30\n20,25,10\n25,20,15\n25,25,20"
SETTINGS = {"terms": None, "dynamic": {"discount": 0.95, "divorce": 0.02}}


def problem_with(folder, women_aged_25):
    men = "M,20,100\nM,25,80\nM,30,0"
    singles = f"sex,age,available\n{men}\nF,20,90\nF,25,{women_aged_25}"
    return Problem(read_study(folder, singles, MARRIAGES), "symmetric", SETTINGS)


@pytest.fixture
def in_a_job(tmp_path, monkeypatch, caplog):
    """A job in this process, which then gets back its logging. It gives the job's log file."""
    monkeypatch.setattr(logging.root, "handlers", [])
    monkeypatch.setattr(gc, "freeze", lambda: None)
    for package in ("marriage", "matchfn"):
        caplog.set_level(logging.NOTSET, package)
    log = tmp_path / "job.log"

    @contextmanager
    def run():
        snakemake = SimpleNamespace(rule="fit_model", wildcards=[], log=[log], output=[])
        with warnings.catch_warnings(action="always"):
            try:
                with job(snakemake):
                    yield
            finally:
                logging.basicConfig(handlers=[], force=True)

    return run, log


def test_an_error_of_the_library_has_no_traceback(tmp_path, in_a_job):
    run, log = in_a_job
    (market,) = problem_with(tmp_path, women_aged_25=30).study.markets.values()
    with pytest.raises(SystemExit), run():
        mf.parameter_free(market, market.men, market.women)
    (line,) = log.read_text(encoding="utf-8").splitlines()
    assert "Error: the observed mass of single women with age 25 is 0: all of them married" in line
    assert line.endswith("rely on a fitted model")


def test_a_warning_is_one_line_with_a_remedy_that_the_config_allows(tmp_path, in_a_job):
    run, log = in_a_job
    problem = problem_with(tmp_path, women_aged_25=70)
    with run():
        problem.estimate(problem.family("tu"), max_steps=1)
        warnings.warn("overflow", RuntimeWarning, stacklevel=1)
    lines = log.read_text(encoding="utf-8").splitlines()
    ours, other = (line for line in lines if " WARNING " in line)
    assert "WARNING Warning: the fit has not converged" in ours
    assert "fewer terms or another seed" in ours and ".py" not in ours
    assert "test_error_words.py:" in other


def test_people_added_to_an_empty_type(tmp_path):
    problem = problem_with(tmp_path, women_aged_25=70)
    fit = problem.estimate(problem.family("tu"))
    message = "has men with age 30, but the data had none.*terms that are smooth"
    with pytest.raises(mf.InputError, match=message):
        fit.counterfactual(np.full(3, 100), np.array([90, 70]))


def test_an_empty_type_in_the_dynamic_model(tmp_path):
    problem = problem_with(tmp_path, women_aged_25=70)
    with pytest.raises(mf.InputError, match="the mass of men with age 30 is 0: the dynamic model"):
        problem.estimate(problem.family("dynamic"))


def test_the_console_names_each_infinite_column_once(tmp_path):
    singles = "sex,age,available\nM,20,100\nM,25,80\nF,20,90\nF,25,70"
    alike = "husband_age,wife_age,marriages\n20,20,30\n25,25,20"
    settings = {"terms": {"age": {"levels": "none"}}}
    problem = Problem(read_study(tmp_path, singles, alike), "symmetric", settings)
    fits = [problem.estimate(problem.family(model)) for model in ("tu", "harmonic")]
    summaries = [
        outputs.summary(fit, problem.design) | outputs.unidentified_columns(fit) for fit in fits
    ]
    assert summaries[0]["unidentified_by_term"]["infinite"] == {"phi[age_gap]": 1}
    assert "no finite estimate for age_gap=5. Nobody" in separation_warning(summaries)
    stored_earlier = [{"unidentified": {"infinite": names}} for names in (["phi[age_gap=5]"], [])]
    assert "for phi[age_gap=5]. Nobody" in separation_warning(stored_earlier)
    assert separation_warning(stored_earlier[1:]) is None


def test_the_dynamic_model_needs_ages(tmp_path):
    singles = "sex,town,available\nM,A,9\nF,A,8"
    study = read_study(tmp_path, singles, "husband_town,wife_town,marriages\nA,A,3")
    with pytest.raises(InputError, match="dynamic needs a numeric trait named age"):
        Problem(study, "symmetric", SETTINGS).family("dynamic")
