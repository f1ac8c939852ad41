"""The library's errors reach the user with types named by their traits, and usable remedies."""

import warnings

import numpy as np
import pytest

import matchfn as mf
from markets.sample import read
from marriage.errors import InputError
from marriage.fitting.problem import Problem, in_words

MARRIAGES = "husband_age,wife_age,marriages\n20,20,30\n20,25,10\n25,20,15\n25,25,20"


def problem(folder, women_aged_25):
    men = "M,20,100\nM,25,80\nM,30,0"
    singles = f"sex,age,available\n{men}\nF,20,90\nF,25,{women_aged_25}"
    return Problem(read(folder, singles, MARRIAGES).market, "symmetric", {"terms": None})


def test_a_type_with_no_singles(tmp_path):
    found = problem(tmp_path, women_aged_25=30)
    message = "single women with age 25 is 0: all of them married.*rely on the fitted models"
    with pytest.raises(InputError, match=message), in_words(found.market):
        mf.parameter_free(found.observed, found.observed.men, found.observed.women)


def test_people_added_to_an_empty_type(tmp_path):
    found = problem(tmp_path, women_aged_25=70)
    fit = mf.estimate(found.observed, found.family("tu"))
    message = "has men with age 30, but the data had none.*config key terms"
    with pytest.raises(InputError, match=message), in_words(found.market):
        fit.counterfactual(np.full(3, 100), found.observed.women)


def test_a_warning_is_one_line_with_a_remedy_that_the_config_allows(tmp_path):
    found = problem(tmp_path, women_aged_25=70)
    with pytest.warns(mf.ConvergenceWarning) as caught:
        mf.estimate(found.observed, found.family("tu"), max_steps=1)

    def shown(message):
        return warnings.formatwarning(message, type(message), "fit.py", 7)

    with in_words(found.market):
        text = shown(caught[0].message)
        assert "fit.py:7" in shown(RuntimeWarning("overflow"))
    assert text.startswith("Warning: the fit has not converged") and text.count("\n") == 1
    assert "search.seed" in text and "max_steps" not in text
    assert "fit.py:7" in shown(caught[0].message)


def test_the_dynamic_model_needs_ages(tmp_path):
    singles = "sex,town,available\nM,A,9\nF,A,8"
    market = read(tmp_path, singles, "husband_town,wife_town,marriages\nA,A,3").market
    settings = {"terms": None, "dynamic": {"discount": 0.95, "divorce": 0.02}}
    with pytest.raises(InputError, match="dynamic needs a numeric trait named age"):
        Problem(market, "symmetric", settings).family("dynamic")
