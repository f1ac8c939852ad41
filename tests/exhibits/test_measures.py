"""From real fits to the files of measures/, and from those to their tables and figures."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from exhibits.made_up import EDUCATION, Study
from marriage.counterfactuals.measures import Measuring
from marriage.counterfactuals.policy import Policy
from marriage.fitting.problem import Problem
from marriage.results import views
from marriage.storage.files import write_csv
from marriage.study import markets
from marriage.study.tables import pair_types
from marriage.study.traits import Trait

TRAITS = (Trait("age", "numeric", tuple(range(20, 30))), EDUCATION)
MODELS = ("dynamic", "heteroskedastic", "nested_logit", "tu")


@pytest.fixture(scope="module")
def measured(tmp_path_factory):
    study = Study(tmp_path_factory.mktemp("study"), TRAITS, MODELS)
    singles, cells = study.read("data/available.csv"), pair_types(study.types, TRAITS)
    gaps = abs(cells["husband_age"] - cells["wife_age"]).to_numpy()
    alike = (cells["husband_education"] == cells["wife_education"]).to_numpy()
    truth = mf.TU((alike - 0.5 * gaps - 6).reshape(30, 30))
    sample = mf.simulate(truth, *np.split(singles["available"].to_numpy(), 2))
    singles["available"] = np.append(sample.men, sample.women)
    market = markets.Study(TRAITS, singles, cells.assign(marriages=sample.couples.ravel()))
    dynamic = {"discount": 0.9, "divorce": 0.02}
    settings = {"terms": {}, "design": "counts", "sample_size": None, "dynamic": dynamic}
    problem = Problem(market, "symmetric", settings)
    fits = {model: problem.estimate(problem.family(model)) for model in MODELS}
    return study, market, fits


def test_the_tables_show_what_the_fits_give_and_name_a_model_with_no_welfare(measured):
    study, market, fits = measured
    scenario = study.read("data/singles.csv")
    ratios = scenario["counterfactual"] / scenario["available"]
    singles = market.singles.assign(counterfactual=ratios * market.singles["available"])
    policy = Policy.of(market, singles, np.ones(market.shape))
    rows, by_type = Measuring(market, policy).of(fits)
    write_csv(rows, study.folder / "frame/measures.csv")

    welfare = study.make("welfare")
    assert any(note.startswith("No welfare is defined by Choo's dynamic") for note in welfare.notes)
    assert "The model shown is the best of the others." in welfare.notes
    (model,) = set(welfare.data["model"])
    fit = fits[model].markets["market"]
    before, after = fit.matching, policy.outcomes(fits[model])["market"]
    gains = np.log(before.single_men / before.men * after.men / after.single_men)
    gains *= fit.model.utility_scales()[0]
    shown = welfare.data.query("sex == 'male' and group == 'total' and outcome == 'change'").iloc[0]
    assert shown["estimate"] == pytest.approx(np.average(gains, weights=before.men))
    assert 0 < shown["lower"] < shown["estimate"] < shown["upper"]
    by_type = by_type.query("model == @model and sex == 'male'")
    assert_allclose(by_type.eval("counterfactual - fitted"), gains)

    sorting = study.make("sorting").data.set_index(["trait", "measure", "outcome"])["estimate"]
    cells = market.marriages
    share = np.average(
        cells.eval("husband_education == wife_education"), weights=cells["marriages"]
    )
    assert sorting["education", "same_share", "observed"] == pytest.approx(share)
    assert "Choo's dynamic" in " ".join(study.make("welfare_by_trait").caption)


def test_the_table_of_rates_has_the_datas_and_each_models(measured, tmp_path):
    _, market, fits = measured
    fits = {model: fits[model] for model in ("nested_logit", "tu")}
    study = Study(tmp_path, TRAITS, tuple(fits))
    singles = market.singles
    lost = (singles["sex"] == "male") & (singles["age"] == 20)
    singles = singles.assign(counterfactual=singles["available"].mask(lost, 0))
    policy = Policy.of(market, singles, np.ones(market.shape))
    rows, _ = Measuring(market, policy).of(fits)
    write_csv(rows, study.folder / "frame/measures.csv")

    table = views.rates(rows)
    assert list(table) == list(views.welfare(rows))
    blank = table[table["estimate"].isna()]
    assert set(blank["level"]) == {"20"} and set(blank["outcome"]) == {"counterfactual", "change"}
    assert blank["undefined"].notna().all() and blank["se"].isna().all()
    men = table.query("sex == 'male' and group == 'total'").set_index(["outcome", "model"])
    assert (men["lower"] < men["estimate"]).all() and (men["estimate"] < men["upper"]).all()
    for model, fit in fits.items():
        after = policy.outcomes(fit)["market"]
        rate = 1000 * after.couples.sum() / after.men.sum()
        assert men.loc["counterfactual", "estimate"][model] == pytest.approx(rate)
    observed = 1000 * market.marriages["marriages"].sum() / market.men["available"].sum()
    assert study.make("rates").panels[0].rows[0][:2] == ["All", f"{observed:.1f}"]


def test_a_study_with_no_scenario_and_no_welfare_says_so(measured, tmp_path):
    _, market, fits = measured
    study = Study(tmp_path, TRAITS, ("dynamic",), scenario=False)
    rows, by_type = Measuring(market, None).of({"dynamic": fits["dynamic"]})
    write_csv(rows, study.folder / "frame/measures.csv")
    assert study.make("welfare").notes[0].startswith("No welfare is defined")
    assert study.make("welfare_by_trait").caption[0].startswith("No welfare is defined")
    assert set(study.make("sorting").data["outcome"]) == {"observed", "fitted"}
    assert set(study.make("rates").data["outcome"]) == {"observed", "fitted"}
    assert by_type.empty
