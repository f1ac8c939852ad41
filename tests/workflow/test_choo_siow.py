"""The real data, fetched from the package index, against an independent prototype's figures."""

import json
import re

import pandas as pd
import pytest

import matchfn as mf
from runner import ROOT, snakemake

pytestmark = pytest.mark.slow
# The log-likelihood, and the change in marriages on the two branches.
KNOWN = {"tu": (-104_048_441.4, -69_071, -69_071), "etu_10": (-103_921_190.4, -93_642, -44_828)}


@pytest.fixture(scope="module")
def results(tmp_path_factory):
    folder = tmp_path_factory.mktemp("choo_siow")
    targets = [f"results/choo_siow/counterfactuals/{model}.csv" for model in KNOWN]
    targets += [f"results/choo_siow/counterfactuals/changes/{model}.csv" for model in KNOWN]
    targets += ["results/choo_siow/counterfactuals/conclusion.json"]
    config = {"models": [*KNOWN, "tu_flexible"], "search": {"random_starts": 0}}
    snakemake(folder, *targets, config=config)
    return folder / "results/choo_siow"


@pytest.mark.parametrize("model", KNOWN)
def test_the_fit_and_both_counterfactuals(results, model):
    loglik, change, mirrored = KNOWN[model]
    summary = json.loads((results / f"fits/symmetric/{model}/summary.json").read_text())
    assert summary["converged"] and summary["loglik"] == pytest.approx(loglik, abs=0.1)
    totals = pd.read_csv(results / f"counterfactuals/{model}.csv").sum()
    assert totals["counterfactual"] - totals["fitted"] == pytest.approx(change, abs=1)
    assert totals["counterfactual_mirror"] - totals["fitted"] == pytest.approx(mirrored, abs=1)


@pytest.mark.parametrize(("model", "true_error"), [("tu", 267), ("etu_10", 10_217)])
def test_standard_errors_are_near_those_of_the_true_weights(results, model, true_error):
    summary = json.loads((results / f"fits/symmetric/{model}/summary.json").read_text())
    assert summary["dispersion"] == pytest.approx(12.59, rel=0.05)
    total = pd.read_csv(results / f"counterfactuals/changes/{model}.csv").iloc[0]
    assert 0.8 < total["se"] / true_error < 1.25


def test_a_loaded_fit_gives_the_workflows_numbers_and_answers_another_scenario(
    results, monkeypatch, capsys
):
    fits = {model: mf.load(results / f"fits/symmetric/{model}") for model in KNOWN}
    singles = pd.read_csv(results / "data/singles.csv").eval("available = counterfactual")
    stored = pd.read_csv(results / "counterfactuals/changes/etu_10.csv").iloc[0]
    assert type(fits["etu_10"]) is mf.Fit
    for branch, suffix in ((fits["etu_10"], ""), (fits["etu_10"].mirror, "_mirror")):
        found = branch.changes(singles).loc["total", ["fitted", "change", "se"]]
        assert list(found) == pytest.approx(list(stored[found.index + suffix]), rel=1e-8)
    summary = json.loads((results / "fits/symmetric/tu/summary.json").read_text())
    criteria = mf.compare(fits).loc["tu", "dispersion":"scaled_bic"]
    assert list(criteria) == pytest.approx([summary[key] for key in criteria.index], rel=1e-12)

    monkeypatch.chdir(results.parents[1])
    page = (ROOT / "docs/saved_fits.md").read_text(encoding="utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert len(re.findall(r"^total +\S+ +-\d", capsys.readouterr().out, re.MULTILINE)) == 2


def test_the_conclusion_spans_every_anchored_fit_within_the_bounds(results):
    conclusion = json.loads((results / "counterfactuals/conclusion.json").read_text("utf-8"))
    bounds = conclusion["bounds"]
    assert bounds["lowest_estimate"] == pytest.approx(-133_590, abs=1)
    assert -137_000 < bounds["lower"] <= conclusion["lower"] < -133_590
    assert bounds["upper"] == conclusion["upper"] == 0 and conclusion["sign"] == "open"
    assert conclusion["rejected"] == ["tu"]
    anchored = {(fit["model"], fit["branch"]): fit["change"] for fit in conclusion["fits"]}
    for model, (_, change, mirrored) in KNOWN.items():
        assert anchored[model, "best"] == pytest.approx(change, abs=60)
        assert anchored.get((model, "mirror"), change) == pytest.approx(mirrored, abs=60)


def test_more_young_people_of_both_sexes_make_more_marriages_under_any_model(results):
    singles, marriages = (
        pd.read_csv(results / f"data/{n}.csv") for n in ("available", "marriages")
    )
    market = mf.Market.from_frames(singles, marriages)
    more = singles.assign(available=singles["available"] * (1 + 0.2 * (singles["age"] <= 20)))
    lower, upper = mf.bounds(market, *market.supplies(more))
    assert [*lower, *upper] == pytest.approx([131_620, 222_568], abs=1)


def test_the_gaps_at_which_nobody_marries_get_no_estimate(results):
    coefficients = pd.read_csv(results / "fits/symmetric/tu/coefficients.csv")
    blank = coefficients[coefficients["estimate"].isna() | coefficients["se"].isna()]
    assert blank["name"].tolist() == [f"phi[age_gap={gap}]" for gap in range(53, 60)]
    assert set(blank["status"]) == {"infinite"}


def test_the_flexible_tu_beats_etu_and_rejects_nothing(results):
    flexible, etu = (
        json.loads((results / f"fits/symmetric/{model}/summary.json").read_text())
        for model in ("tu_flexible", "etu_10")
    )
    assert flexible["converged"] and flexible["bic"] < etu["bic"] < 207_850_000
    conclusion = json.loads((results / "counterfactuals/conclusion.json").read_text())
    assert conclusion["rejected"] == ["tu"]


def test_the_restarts_find_what_the_fixed_starts_miss(results):
    """Near NTU the three fixed starts end about 200 points below the highest maximum known."""
    tables = (pd.read_csv(results / f"data/{name}.csv") for name in ("available", "marriages"))
    market = mf.Market.from_frames(*tables)
    basis = "C(husband_age) + C(wife_age) + C(abs(husband_age - wife_age))"
    fit = mf.estimate(market, mf.ETU.formula(basis, kappa=0.1))
    # Another processor may end on a neighbouring maximum, up to about 20 points lower.
    assert fit.converged and fit.loglik > -103_921_805.5 - 25


def test_a_tensor_spline_with_12_degrees_of_freedom_converges(results):
    tables = (pd.read_csv(results / f"data/{name}.csv") for name in ("available", "marriages"))
    market = mf.Market.from_frames(*tables)
    formula = mf.TU.formula(
        "C(husband_age) + C(wife_age) + C(clip(husband_age - wife_age, -8, 12))"
        " + bs(log(husband_age), df=12):bs(log(wife_age), df=12)"
    )
    fit = mf.estimate(market, formula, max_steps=60)
    assert fit.converged and "infinite" in fit.status
    assert mf.evaluate(market, formula, fit.theta).loglik == pytest.approx(fit.loglik, abs=1e-4)
