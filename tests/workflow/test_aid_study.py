"""The paper's scenario on a small stand-in: its sensitivity, its intervals and its bootstrap."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from marriage.counterfactuals.bootstrap import draw_changes
from marriage.counterfactuals.changes import changes
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.measures import Measuring
from marriage.counterfactuals.policy import Policy
from marriage.fitting.problem import Problem
from marriage.fitting.storage import read_fit
from marriage.results.frame import select
from marriage.study.markets import Study
from runner import snakemake

RHO, GAMMA, DELTA = 0.12, 0.243, 0.161
AID = {"rho": RHO, "gamma": GAMMA, "delta": DELTA, "gamma_se": 0.02, "rho_se": [0.01] * 4}
CONFIG = {
    "models": ["tu"],
    "aid": AID,
    "synthetic": {"scale": 0.1},
    "us1987": {"ages": [18, 27]},
    "bootstrap": {"draws": 300, "chunks": 2, "seed": 3},
}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("aid")
    names = ["sensitivity.csv", "bootstrap/tu.csv"]
    targets = [f"results/us1987_synthetic/counterfactuals/{name}" for name in names]
    targets.append("results/us1987_synthetic/fits/symmetric/tu/summary.json")
    snakemake(folder, *targets, config=CONFIG)
    return folder / "results/us1987_synthetic"


@pytest.fixture(scope="module")
def study(results):
    data = results / "data"
    tables = Study.read(data / "available.csv", data / "marriages.csv", data / "traits.json")
    problem = Problem(tables, "symmetric", {"terms": None})
    fit = read_fit(problem, results / "fits/symmetric/tu/estimate.json")
    policy = Policy.of(tables, pd.read_csv(data / "singles.csv"), np.ones(tables.shape))
    rho = pd.read_csv(data / "eligibility.csv")["rho"]
    return Groups.of_table5(tables), lambda aid: policy.with_aid(rho, aid), fit


def college_couples_gained(results, rho=RHO, gamma=GAMMA, delta=DELTA):
    """Table 3 and the equilibrium, from the result files alone."""
    moved = {age: gamma + min(age - 18, 3) * delta for age in range(18, 23)}
    moved |= {age: (26 - age) * delta for age in range(23, 26)}
    singles = pd.read_csv(results / "data/singles.csv")
    supplies = singles.set_index(["sex", "age", "education"])["available"].to_dict()
    for sex in ("male", "female"):
        for age, effect in moved.items():
            movers = rho * effect * supplies[sex, age, "HS"]
            supplies[sex, age, "HS"] -= movers
            supplies[sex, age, "Col"] += movers
    men, women = np.split(np.array(list(supplies.values())), 2)
    cells = pd.read_csv(results / "fits/symmetric/tu/cells.csv")
    phi = (cells["alpha"] + cells["gamma"]).to_numpy().reshape(len(men), -1)
    change = mf.solve(mf.TU(phi), men, women).couples.ravel() - cells["fitted"]
    return change[(cells[["husband_education", "wife_education"]] == "Col").all(axis=1)].sum()


def college(table):
    return table.query("husband == 'Col' and wife == 'Col'")


def test_each_row_of_the_sensitivity_is_the_scenario_with_one_input_scaled(results):
    rows = college(pd.read_csv(results / "counterfactuals/sensitivity.csv"))
    assert set(rows["parameter"]) == {"rho", "gamma", "delta"}
    for row in rows.itertuples():
        scaled = {row.parameter: row.factor * AID[row.parameter]}
        assert row.change == pytest.approx(college_couples_gained(results, **scaled), rel=1e-7)


def test_an_error_in_gamma_adds_its_own_variance(results, study):
    groups, policy, fit = study
    (known,), (uncertain,) = (
        college(changes(groups, policy(AID | {"rho_se": None, "gamma_se": se}), "tu", fit))["se"]
        for se in (None, 0.02)
    )
    low, high = (college_couples_gained(results, gamma=GAMMA + step) for step in (-1e-3, 1e-3))
    assert uncertain**2 - known**2 == pytest.approx((0.02 * (high - low) / 2e-3) ** 2, rel=1e-4)


def test_it_adds_to_the_variance_of_a_rate_too(results, study):
    _, policy, fit = study
    data = results / "data"
    tables = Study.read(data / "available.csv", data / "marriages.csv", data / "traits.json")

    def change(gamma, se=None):
        aid = AID | {"gamma": gamma, "gamma_se": se, "rho_se": None}
        rows, _ = Measuring(tables, policy(aid)).of({"tu": fit})
        return select(rows, analysis="rates", outcome="change", sex="male", level="Col").iloc[0]

    slope = (change(GAMMA + 1e-3)["estimate"] - change(GAMMA - 1e-3)["estimate"]) / 2e-3
    added = change(GAMMA, 0.02)["se"] ** 2 - change(GAMMA)["se"] ** 2
    assert added == pytest.approx((0.02 * slope) ** 2, rel=1e-4)


def test_the_bootstrap_agrees_with_the_delta_method(results):
    delta = pd.read_csv(results / "counterfactuals/changes/tu.csv")
    bootstrap = pd.read_csv(results / "counterfactuals/bootstrap/tu.csv")
    assert (bootstrap[["draws", "failed"]] == [300, 0]).all(axis=None)
    # The standard deviation of 300 draws has a relative error of 4%.
    assert_allclose(bootstrap["se"], delta["se"], rtol=0.15)
    design = json.loads((results / "fits/symmetric/tu/summary.json").read_text())["sampling"]
    assert design["kind"] == "weights" and "CPS" in design["description"]


def test_a_draw_does_not_depend_on_its_chunk(results, study):
    groups, policy, fit = study
    chunk = pd.read_csv(results / "counterfactuals/bootstrap/tu/chunk_1.csv")
    alone = draw_changes(groups, policy(AID), fit, [7], seed=3)
    assert_allclose(alone["estimate"], chunk.query("draw == 7")["change"], rtol=1e-9)
