"""A study of three markets with no `time`, through the real Snakefile. One run serves all tests."""

import json
import shutil

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from PIL import Image

import matchfn as mf
from workflow.user import matchfn

pytestmark = pytest.mark.slow
YEARS = [1990, 2000, 2010]
CONFIG = """
only: [years]
studies:
  years:
    singles: singles.csv
    marriages: marriages.csv
    synthetic: true
    design: counts
    models: [tu, etu_1]
    terms:
      age: {levels: none, gap: 1}
    markets:
      by: [year]
    scenario:
      markets: {year: {from: 2000}}
      supplies:
        - {sex: male, where: {age: {to: 25}}, factor: 0.9}
"""


@pytest.fixture(scope="module")
def followed(tmp_path_factory):
    """The markets share an ETU model in which women bind. Returns the folder and the console."""
    folder, ages = tmp_path_factory.mktemp("years"), np.arange(20, 45, 5)
    gap, random = abs(ages[:, None] - ages), np.random.RandomState(1)
    singles, marriages = [], []
    for year, boom, taste in zip(YEARS, (0.6, 1.0, 1.7), (0.0, -0.1, -0.3), strict=True):
        men = np.round(50_000 * np.exp(-(ages - 20) / 15) * np.where(ages < 30, boom, 1))
        women = np.round(50_000 * np.exp(-(ages - 20) / 20))
        model = mf.ETU(taste - 1.5 - 0.1 * gap, taste - 2.8 - 0.15 * gap, kappa=1)
        couples = random.poisson(mf.solve(model, men, women).couples)
        for sex, counts in [("male", men), ("female", women)]:
            singles += [(year, sex, age, int(n)) for age, n in zip(ages, counts, strict=True)]
        marriages += [(year, ages[x], ages[y], n) for (x, y), n in np.ndenumerate(couples)]
    columns = ["year", "sex", "age", "available"]
    pd.DataFrame(singles, columns=columns).to_csv(folder / "singles.csv", index=False)
    columns = ["year", "husband_age", "wife_age", "marriages"]
    pd.DataFrame(marriages, columns=columns).to_csv(folder / "marriages.csv", index=False)
    (folder / "config.yaml").write_text(CONFIG)
    return folder, matchfn(folder, "--cores", "2").stdout


@pytest.fixture(scope="module")
def study(followed):
    return followed[0] / "results" / "years"


def by_year(path, column, shape=(5, 5)):
    table = pd.read_csv(path)
    assert table.columns[0] == "year" and list(table["year"].unique()) == YEARS
    return table[column].to_numpy(dtype=float).reshape(3, *shape)


def test_the_report_says_which_side_binds_and_how_well_the_models_forecast(followed, study):
    assert "Warning" not in followed[1]
    report = (study / "report.html").read_text(encoding="utf-8")
    for words in (
        "branch on which women bind",
        "sharing their preferences",
        "Same rates",
        "from supplies",
    ):
        assert words in report


def test_the_likelihood_is_the_sum_over_markets_that_share_all_but_a_constant(followed, study):
    fit = study / "fits/symmetric/etu_1"
    couples = by_year(followed[0] / "marriages.csv", "marriages")
    singles = by_year(followed[0] / "singles.csv", "available", (10,))
    singles -= np.hstack([couples.sum(axis=2), couples.sum(axis=1)])
    seen = np.hstack([couples.reshape(3, -1), singles])
    fitted = np.hstack(
        [by_year(fit / "cells.csv", "fitted", (25,)), by_year(fit / "singles.csv", "fitted", (10,))]
    )
    loglik = (seen * np.log(fitted / fitted.sum(axis=1, keepdims=True))).sum()
    summary = json.loads((fit / "summary.json").read_bytes())
    assert summary["loglik"] == pytest.approx(loglik, abs=1e-4) and summary["parameters"] == 8
    gamma = by_year(fit / "cells.csv", "gamma")
    assert_allclose(np.ptp(gamma - gamma[0], axis=(1, 2)), 0, atol=1e-9)
    assert_allclose(gamma[:, 0, 0], [-2.8, -2.9, -3.1], atol=0.1)


def test_the_scenario_changes_its_own_markets_by_about_the_truth(study):
    changes = pd.read_csv(study / "counterfactuals/changes/etu_1.csv")
    overall, each = changes.iloc[0], changes[1:].set_index("year")
    assert np.isnan(overall["year"]) and overall["change"] == pytest.approx(each["change"].sum())
    assert each["change"][1990] == pytest.approx(0, abs=1e-6)
    gap = 5 * np.abs(np.arange(5)[:, None] - np.arange(5))
    men, women = by_year(study / "data/singles.csv", "available", (2, 5))[2]
    truth = mf.ETU(-1.8 - 0.1 * gap, -3.1 - 0.15 * gap, kappa=1)
    before, after = (mf.solve(truth, men * f, women).couples for f in (1, [0.9, 0.9, 1, 1, 1]))
    assert abs(each["change"][2010] - (after - before).sum()) < 3 * each["se"][2010]


def test_a_percentage_is_of_the_markets_that_the_scenario_touches(study):
    touched = by_year(study / "data/marriages.csv", "marriages")[1:].sum()
    conclusion = json.loads((study / "counterfactuals/conclusion.json").read_bytes())
    assert (conclusion["marriages"], conclusion["changed_markets"]) == (touched, 2)
    assert (
        f"({100 * conclusion['bounds']['lower'] / touched:.2f}%".replace("-", "−")
        in (conclusion["statement"][0])
    )
    bounds = pd.read_csv(study / "counterfactuals/bounds.csv")
    assert bounds["observed"][0] == touched and bounds["lower"][1] == bounds["upper"][1] == 0
    assert bounds["lowest_estimate"][0] == pytest.approx(bounds["lowest_estimate"][1:].sum())
    table = pd.read_csv(study / "tables/table5_changes.csv")
    assert_allclose(table["percent"], 100 * table["change"] / touched, rtol=5e-3)
    supplies = pd.read_csv(study / "tables/table4_supplies.csv")
    assert supplies["percent"].min() == pytest.approx(-10)
    by_trait = pd.read_csv(study / "counterfactuals/by_trait/etu_1.csv")
    first = by_trait.query("year >= 2000").groupby(["husband", "wife"]).sum().iloc[0]
    printed = f"{-100 * first['change'] / first['fitted']:.2f}"
    assert rf"$-${printed}\%" in (study / "tables/trait_changes.tex").read_text()


def test_a_loaded_fit_is_joint_and_takes_the_studys_own_table(study):
    fit = mf.load(study / "fits/symmetric/etu_1")
    assert type(fit) is mf.JointFit and list(fit.markets) == list(map(str, YEARS))
    singles = pd.read_csv(study / "data/singles.csv").eval("available = counterfactual")
    found = fit.changes(singles.query("year >= 2000")).loc["total", ["change", "se"]]
    stored = pd.read_csv(study / "counterfactuals/changes/etu_1.csv").iloc[0]
    assert list(found) == pytest.approx(list(stored[found.index]), rel=1e-8)
    table = pd.read_csv(study / "tables/coefficients.csv").query("model == 'etu_1'")
    assert_allclose(table[["estimate", "se"]], fit.coefficients()[["estimate", "se"]])


def test_the_report_shows_the_scaled_criteria_alone(study):
    report = (study / "report.html").read_text(encoding="utf-8")
    assert 'id="model_selection"' not in report and "unscaled" not in report.lower()
    assert "Scaled AIC and BIC" in report and (study / "tables/model_selection.csv").is_file()


def test_forecasts_and_the_decomposition_have_their_rows(study):
    totals = by_year(study / "data/marriages.csv", "marriages").sum(axis=(1, 2))
    forecasts = pd.read_csv(study / "markets/forecasts.csv")
    errors = forecasts.pivot_table("pattern_error", "year", "model")
    assert set(errors) == {"tu", "etu_1", "same_rates"} and list(errors.index) == YEARS
    assert (errors.idxmin(axis=1) == "etu_1").all()
    parts = pd.read_csv(study / "markets/decomposition.csv").query("group == 'total'")
    assert list(parts["year"]) == 2 * YEARS[1:]
    assert_allclose(parts["supplies"] + parts["surplus"], np.tile(totals[1:] - totals[0], 2))


def test_rates_are_pooled_and_each_market_has_its_own_in_the_frame(study):
    marriages = by_year(study / "data/marriages.csv", "marriages").sum(axis=(1, 2))
    men = by_year(study / "data/singles.csv", "available", (2, 5))[:, 0].sum(axis=1)
    wanted = "model == 'tu' and sex == 'male' and group == 'total'"
    pooled = pd.read_csv(study / "measures/rates.csv").query(wanted).set_index("outcome")
    assert pooled.loc["observed", "estimate"] == pytest.approx(1000 * marriages.sum() / men.sum())
    rows = pd.read_csv(study / "results.csv").query(f"analysis == 'rates' and {wanted}")
    each = rows.pivot_table("estimate", "market", "outcome")
    assert_allclose(each["observed"], 1000 * marriages / men)
    assert np.sign(each["change"]).tolist() == [0, 1, 1]
    table = (study / "tables/rates.tex").read_text()
    assert (
        "changes only 2 of them" in table and f"Men, 2010 & {each['observed'][2010]:.1f}" in table
    )

    parts = pd.read_csv(study / "markets/decomposition_rates.csv").query(wanted)
    assert (parts["lower"] < parts["estimate"]).all()
    parts = parts.pivot_table("estimate", "year", "outcome")
    assert_allclose(parts["later"], each["observed"][1:])
    assert_allclose(parts["supplies"] + parts["surplus"], parts["later"] - each["observed"][1990])
    assert f"{parts['later'][2010]:.1f}" in (study / "tables/decomposition_rates.tex").read_text()


def test_an_exhibit_says_which_markets_it_shows(study):
    total = pd.read_csv(study / "tables/table2_marriages.csv")["marriages"].sum()
    assert total == by_year(study / "data/marriages.csv", "marriages").sum()
    assert "Summed over 3 markets" in (study / "tables/table2_marriages.tex").read_text()
    assert "Summed over 3 markets" in (study / "tables/trait_changes.tex").read_text()
    assert "Summed over" not in (study / "tables/market_changes.tex").read_text()
    with Image.open(study / "figures/figure03_joint_utility.png") as figure:
        assert figure.info["Description"].startswith("One of 3 markets: 1990.")


def test_an_unknown_own_parameter_stops_before_any_fit(followed, tmp_path):
    for name in ("singles.csv", "marriages.csv"):
        shutil.copy(followed[0] / name, tmp_path)
    config = (followed[0] / "config.yaml").read_text()
    (tmp_path / "config.yaml").write_text(config.replace("[year]", "[year]\n      own: [konstant]"))
    done = matchfn(tmp_path, "results/years/fits/symmetric/tu/cells.csv", "-c1", check=False)
    assert done.returncode and "no term 'konstant'. Did you mean 'constant'?" in done.stdout
    assert not list(tmp_path.glob("results/years/fits/*/*/*"))
