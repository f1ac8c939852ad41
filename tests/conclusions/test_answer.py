"""The short answer, the console's part of it, and the layers of the groups that move most."""

import itertools

import numpy as np
import pandas as pd
import pytest

import matchfn as mf
from conclusions.small_study import Study, ages, drawn
from marriage.conclusions.layers import layer_rows
from marriage.conclusions.statement import worded
from marriage.exhibits.summary import closing_summary
from marriage.storage.files import write_json
from marriage.study.traits import Trait

RACE = Trait("race", "unordered", ("A", "B", "C"))
EDUCATION = Trait("education", "ordered", ("HS", "Col"))
MORE_OF_B = {"supplies": [{"where": {"race": "B"}, "factor": 1.5}]}
LONG = " ".join(["word"] * 40)


@pytest.fixture(scope="module")
def study():
    return Study(drawn(RACE, EDUCATION), scenario=MORE_OF_B, design="counts")


@pytest.fixture(scope="module")
def conclusion(study):
    return study.conclude()


def answer(conclusion, models=("tu",), converged=True, **changes):
    bounds = pd.DataFrame([{"group": "total", "sign": "open", "undefined": LONG}])
    summaries = {model: {"converged": converged} for model in models}
    return worded(conclusion | changes, bounds, summaries)["answer"]


def test_the_groups_are_of_the_scenarios_trait_and_have_three_layers(study, conclusion):
    observed, groups = study.observed, conclusion["groups"]
    assert [group["trait"] for group in groups] == ["race"] * 4
    assert (groups[0]["husband"], groups[0]["wife"], groups[0]["sign"]) == ("B", "B", "rise")
    fit = study.fits["tu"].markets["market"]
    plain = fit.counterfactual(*study.new_supplies).couples - fit.matching.couples
    shared = [
        mf.parameter_free(observed, *study.new_supplies, model=mf.CSW(0, k)).couples
        for k in (1e-9, 0.5, 1 - 1e-9)
    ]
    for group in groups:
        his, hers = study.market.men["race"], study.market.women["race"]
        cell = np.outer(his == group["husband"], hers == group["wife"])
        (low,), (high,) = mf.bounds(observed, *study.new_supplies, groups=[1.0 * cell])
        bounds, changes = group["bounds"], [(c - observed.couples)[cell].sum() for c in shared]
        assert [bounds["lowest_estimate"], bounds["highest_estimate"]] == pytest.approx([low, high])
        ends = [group["lowest_estimate"], group["highest_estimate"]]
        assert ends == pytest.approx([min(changes), max(changes)], abs=1e-3)
        assert bounds["lower"] <= group["lower"] < group["upper"] <= bounds["upper"]
        assert group["selected"]["change"] == pytest.approx(plain[cell].sum())
    rows = layer_rows(study.policy, conclusion)
    assert rows["analysis"].tolist() == ["conclusion"] * 3 + ["conclusion_by_group"] * 12
    assert "marriages rise where both spouses' race is B." in " ".join(conclusion["answer"])


def test_a_scenario_that_moves_nothing_has_no_groups():
    conclusion = Study(drawn(ages(3)), scenario={"supplies": [{"factor": 1}]}).conclude()
    assert conclusion["groups"] == [] and "change by 0 (0.00%)" in conclusion["answer"][0]


def test_the_answer_offers_no_number_that_is_in_doubt(conclusion):
    selected = conclusion["selected"]
    best = f"{selected['change']:+,.0f}"
    assert best in " ".join(answer(conclusion))
    assert best not in " ".join(answer(conclusion, converged=False))
    assert best not in " ".join(answer(conclusion, selected=selected | {"identified": False}))
    for tied in (True, False):
        mirror = selected | {"change": 7.0, "indistinguishable": tied}
        text = " ".join(answer(conclusion, selected=selected | {"mirror": mirror}))
        assert ("or +7 " in text) == ("outside the fitted range" in text) == tied
    unsure = [fit | {"converged": False} for fit in conclusion["fits"]]
    assert "in doubt" in answer(conclusion, fits=unsure)[1]


def test_the_longest_answers_and_summaries_keep_to_their_limits(conclusion, tmp_path):
    selected = conclusion["selected"]
    worst = {
        "markets": 30,
        "changed_markets": 20,
        "sign": "open",
        "selected": selected | {"mirror": selected | {"change": -1e9, "indistinguishable": True}},
        "groups": [{"trait": "t", "husband": LONG, "wife": "B", "sign": "fall"}],
        "fits": [fit | {"converged": False} for fit in conclusion["fits"]],
    }
    codes = ["types_nearly_all_marry", "dispersion_from_residuals", "thin_cells", "new_kind"]
    for name, content in {
        "data/provenance.json": {"title": LONG, "synthetic": True},
        "data/scenario.json": {"description": LONG},
        "scenarios/b/data/scenario.json": {"description": LONG},
        "fits/selection.json": {"best": "tu", "models": ["tu"]},
        "fits/symmetric/tu/summary.json": {"converged": False},
        "checks.json": [{"code": code} for code in codes],
    }.items():
        write_json(content, tmp_path / name)
    cases = itertools.product([0.0, np.nan], [None, [0.1, 0.4]], [None, "2010 Q1"])
    for lower, elasticity, period in cases:
        changes = worst | {"period": period, "bounds": conclusion["bounds"] | {"lower": lower}}
        short = answer(conclusion, ("tu", "dagsvik"), **changes, elasticity=elasticity)
        assert len(" ".join(short).split()) <= 120
        assert " 20 " in short[0] and ("assumption" in short[0]) == bool(elasticity)
        for folder in ("counterfactuals", "scenarios/b"):
            write_json({"statement": [], "answer": short}, tmp_path / folder / "conclusion.json")
        summary = closing_summary({tmp_path: ["main", "b"]})
        assert len(summary.split()) <= 90
        assert all(part in summary for part in (short[0], "SYNTHETIC", "nearly all marry"))
