"""Forecasts, the decomposition and `own`, on markets solved from a known model."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from marriage.errors import InputError
from marriage.fitting.own import OwnTerms
from marriage.fitting.problem import Problem
from marriage.markets.decomposition import decompose
from marriage.markets.forecasts import baseline_forecasts, model_forecasts
from marriage.results import views
from marriage.results.frame import select
from marriage.specification.terms import build_basis
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import Trait

TRAITS = (Trait("level", "ordered", ("a", "b", "c", "d")),)
TYPES = pd.DataFrame({"sex": np.repeat(["male", "female"], 4), "level": 2 * list("abcd")})
MARKET = Study(TRAITS, TYPES.assign(available=9.0), pair_types(TYPES, TRAITS).assign(marriages=1))
BASIS = build_basis(MARKET.pooled, "symmetric")
TU = mf.TU.linear(BASIS)
ETU = TU.as_kind(mf.ETU, kappa=1.0)
GAP = np.abs(np.arange(4)[:, None] - np.arange(4))
SUPPLIES = np.random.default_rng(3).uniform(2e4, 2e5, (4, 2, 4))


def tu(constant=-2.0):
    return mf.TU(constant - GAP)


def etu():
    return mf.ETU(-1 - 0.3 * GAP, -2.0 - 0.8 * GAP, 1.0)


def solved(models, supplies=SUPPLIES):
    return {f"m{place}": mf.solve(model, *supplies[place]) for place, model in enumerate(models)}


def study_of(observed):
    singles = pd.DataFrame({"place": list(observed)}).merge(TYPES, how="cross")
    singles["available"] = np.ravel([[*each.men, *each.women] for each in observed.values()])
    couples = np.ravel([each.couples for each in observed.values()])
    return Study(TRAITS, singles, pair_types(singles, TRAITS).assign(marriages=couples))


def forecast(observed, model):
    terms = {"level": {"levels": "none", "gap": 1}} if model == "etu_1" else None
    problem = Problem(study_of(observed), "symmetric", {"terms": terms, "design": "counts"})
    rows = model_forecasts(problem, model, {"random_starts": 0})
    return views.forecasts(problem.study, rows).set_index("place")


def test_the_true_model_forecasts_without_error_and_the_baseline_does_not():
    observed = solved([etu()] * 3)
    rows = forecast(observed, "etu_1")
    assert_allclose(rows[["total_error", "pattern_error"]], 0, atol=1e-4)
    assert (rows["mirror"] != "indistinguishable").all()
    assert (select(baseline_forecasts(observed), measure="pattern_error")["estimate"] > 0.02).all()


def test_a_forecast_never_sees_its_own_markets_marriages():
    observed = solved([etu()] * 3)
    other = observed | {"m2": mf.solve(tu(), *SUPPLIES[2])}
    before, after = (forecast(markets, "etu_1")["forecast"] for markets in (observed, other))
    assert before["m2"] == pytest.approx(after["m2"], rel=1e-9)  # the solver rounds the supplies
    assert abs(before["m0"] / after["m0"] - 1) > 1e-3


def test_own_parameters_are_the_other_markets_by_their_size():
    constants = [-2.0, -3.0, -1.0]
    observed = solved(map(tu, constants))
    totals = [mf.solve(tu(constant), *SUPPLIES[0]).couples.sum() for constant in constants]
    expected = np.average(totals[1:], weights=SUPPLIES[1:3].sum(axis=(1, 2)))
    row = forecast(observed, "tu").loc["m0"]
    assert row["total_error"] == pytest.approx(expected / totals[0] - 1, abs=1e-6)
    assert "other market" in row["own_parameters"]


def test_the_baseline_is_the_mean_of_the_mens_rates_and_the_womens():
    first = mf.Matching.from_supplies([[10.0, 0], [0, 30]], [100, 100], [100, 100])
    second = mf.Matching.from_supplies([[20.0, 0], [0, 20]], [300, 100], [100, 100])
    row = select(baseline_forecasts({"a": first, "b": second}), market="b")
    row = row.set_index("measure")["estimate"]
    assert (row["marriages"], row["total_error"]) == (50, 0.25)
    assert row["pattern_error"] == pytest.approx(0.1)


def test_a_type_that_no_other_market_has_is_left_out_and_counted():
    supplies = SUPPLIES.copy()
    supplies[0, 0, 2] = 0
    observed = solved([tu()] * 2, supplies)
    rows, share = forecast(observed, "tu"), supplies[1, 0, 2] / supplies[1].sum()
    assert rows["left_out"].tolist() == pytest.approx([0, share])
    assert rows["total_error"]["m0"] == pytest.approx(0, abs=1e-6) and rows["total_error"]["m1"] < 0


def test_the_decomposition_finds_what_was_changed():
    supplies = [SUPPLIES[0], SUPPLIES[1], SUPPLIES[0], SUPPLIES[1], 3 * SUPPLIES[0]]
    observed = solved([tu(), tu(), tu(-3), tu(-3), tu()], supplies)
    rows = decompose(study_of(observed), "tu", mf.estimate(observed, TU, own=["constant"]))
    table = views.decomposition(study_of(observed), rows)
    parts = {name: part.reset_index() for name, part in table.groupby("place")}
    assert list(parts) == ["m1", "m2", "m3", "m4"]
    for name, table in parts.items():
        moved = observed[name].couples - observed["m0"].couples
        assert_allclose(table["supplies"] + table["surplus"], [moved.sum(), *moved.ravel()])
        assert_allclose(table["surplus_misfit"], 0, atol=0.1)
    assert_allclose(parts["m1"]["surplus"], 0, atol=0.1)
    assert_allclose(parts["m2"]["supplies"], 0, atol=0.1)
    assert_allclose(parts["m3"]["supplies"], parts["m1"]["change"], atol=0.1)
    reversed_ = parts["m3"]["change"] - parts["m2"]["change"]
    assert_allclose(parts["m3"]["supplies_reversed"], reversed_, atol=0.1)
    assert_allclose(parts["m4"]["supplies_size"], parts["m4"]["change"], atol=0.1)


@pytest.mark.parametrize(
    ("own", "family", "expected"),
    [
        ("constant", ETU, ["alpha[constant]", "gamma[constant]"]),
        ("gamma[constant]", ETU, ["gamma[constant]"]),
        ("gamma[constant]", TU, ["phi[constant]"]),
        ("wife_level", TU, [f"phi[wife_level={level}]" for level in "bcd"]),
        ("phi[level_gap=2]", ETU, ["alpha[level_gap=2]", "gamma[level_gap=2]"]),
    ],
)
def test_own_names_carry_over_to_every_model(own, family, expected):
    assert OwnTerms([own], BASIS.columns).parameters(family) == expected


@pytest.mark.parametrize("terms", [None, {"level": {"levels": 2, "gap": 2}}])
def test_an_own_gap_is_own_in_both_directions(terms):
    symmetric = build_basis(MARKET.pooled, "symmetric", terms)
    family = mf.TU.linear(build_basis(MARKET.pooled, "asymmetric", terms))

    def chosen(name):
        return OwnTerms([name], symmetric.columns).parameters(family)

    assert chosen("level_gap") == [name for name in family.names if "level_gap" in name]
    assert len(chosen(symmetric.names[-1])) == 2
    assert len(chosen("husband_level")) == (2 if terms else 3)


@pytest.mark.parametrize(
    ("name", "message"),
    [("constnat", "Did you mean 'constant'"), ("alpha[x]", "no term 'x'"), ("kappa", "share")],
)
def test_an_unknown_own_name_is_refused(name, message):
    with pytest.raises(InputError, match=message):
        OwnTerms([name], BASIS.columns)


def test_many_markets_are_left_out_in_folds_and_progress_is_logged(caplog):
    supplies = np.random.default_rng(4).uniform(2e4, 2e5, (12, 2, 4))
    observed = solved([tu()] * 12, supplies)
    other = observed | {"m1": mf.solve(tu(-3), *supplies[1])}
    with caplog.at_level("INFO", "marriage"):
        before, after = (forecast(markets, "tu") for markets in (observed, other))
    assert_allclose(before["total_error"], 0, atol=1e-6)
    same = np.isclose(before["forecast"], after["forecast"], rtol=1e-7)
    assert same[1::2].all() and not same[::2].any()
    assert caplog.messages.count("12 of 12 markets forecast.") == 2 and len(caplog.messages) == 24
