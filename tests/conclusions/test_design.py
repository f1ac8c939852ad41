"""The sampling design: as it is stated, as it is estimated, and in any unit of the counts."""

import numpy as np
import pytest

import matchfn as mf
from conclusions.small_study import Study, ages, drawn, weighted
from marriage.config import settings
from marriage.config.errors import SetupError
from marriage.fitting.design import stated_design
from matchfn.inference.dispersion import pearson_dispersion
from runner import ROOT

MODELS = ("tu", "etu_1")
BOTH = ("singles", "marriages")


@pytest.fixture(scope="module")
def plain():
    return Study(drawn(ages(9)), MODELS)


def total(study, model="tu"):
    return study.total(model)


def relative(study):
    """All that must not depend on the unit."""
    conclusion, households = study.conclude(), study.market.households
    numbers = [conclusion["lower"] / households, conclusion["upper"] / households]
    for model, summary in study.summaries.items():
        numbers += [summary[key] for key in ("scaled_aic", "scaled_bic", "effective_sample_size")]
        row = total(study, model)
        numbers.append(row["se"] / row["change"])
    mirror = study.summaries["etu_1"]["mirror"]["indistinguishable"]
    chosen = [study.selection[key] for key in ("best", "not_rejected")]
    return numbers, [*chosen, mirror, list(study.checks), len(conclusion["fits"])]


@pytest.mark.parametrize("told", [(), ("singles",), ("marriages",), BOTH], ids=str)
def test_a_constant_weight_changes_no_conclusion(plain, told):
    one = Study(weighted(plain.market, 1, told), MODELS, like=plain)
    expected = relative(one)
    for weight in (1e-6, 0.37, 1000):
        other = Study(weighted(plain.market, weight, told), MODELS, like=plain)
        numbers, verdicts = relative(other)
        assert numbers == pytest.approx(expected[0], rel=1e-5, abs=1e-9), weight
        assert verdicts == expected[1] and other.selection["best"] == "tu", weight
        assert other.design.dispersion == pytest.approx(weight * one.design.dispersion)


def test_the_papers_bic_is_kept_and_follows_the_weight(plain):
    heavy = Study(weighted(plain.market, 1000), MODELS, like=plain)
    assert (plain.selection["best_by_bic"], heavy.selection["best_by_bic"]) == MODELS
    summary = heavy.summaries["tu"]
    penalty = summary["parameters"] * np.log(heavy.market.households)
    assert summary["bic"] == pytest.approx(penalty - 2 * summary["loglik"], rel=1e-12)


def test_weights_that_are_not_told_are_found(plain):
    told, untold = (Study(weighted(plain.market, 100, t), like=plain) for t in (BOTH, ()))
    assert told.design.dispersion == pytest.approx(100)
    # With 56 degrees of freedom, the estimate has a relative error of 19%.
    assert untold.design.degrees_of_freedom == 81 - 25
    assert untold.design.dispersion == pytest.approx(100, rel=0.4)
    ratio = total(untold)["se"] / total(told)["se"]
    assert ratio**2 == pytest.approx(untold.design.dispersion / 100)
    row = total(untold)
    assert (row["upper"] - row["change"]) / row["se"] == pytest.approx(2.003, abs=1e-3)  # t(56)


def test_plain_counts_are_taken_at_their_word(plain):
    one, heavy = (Study(weighted(plain.market, w), like=plain, design="counts") for w in (1, 100))
    assert one.fits["tu"].se == pytest.approx(10 * heavy.fits["tu"].se)
    assert one.summaries["tu"]["scaled_bic"] == pytest.approx(one.summaries["tu"]["bic"])
    size = one.market.households
    sized = Study(heavy.market, like=plain, sample_size=size)
    assert sized.fits["tu"].se == pytest.approx(one.fits["tu"].se)
    assert sized.summaries["tu"]["scaled_bic"] == pytest.approx(one.summaries["tu"]["bic"])


def test_one_survey_counts_each_newlywed_once(plain):
    market = weighted(plain.market, 7, BOTH)
    observed = Study(market, like=plain).observed
    sampling = stated_design(market, {"design": "one_survey"}).sampling(market)["market"]
    assert not sampling.separate
    assert sampling.squares == pytest.approx(7 * np.append(observed.couples, observed.singles))


def test_a_worse_models_misfit_is_not_taken_for_noise():
    market = drawn(ages(9), singles=3e5)
    older = market.marriages.eval("husband_age > wife_age and wife_age < 23")
    market.marriages["marriages"] *= np.where(older, 2, 1)
    study = Study(market, ("tu", "etu_10"))
    own = {model: summary["pearson"]["dispersion"] for model, summary in study.summaries.items()}
    assert own["tu"] > 3 * own["etu_10"]
    assert {summary["dispersion"] for summary in study.summaries.values()} == {own["etu_10"]}


@pytest.mark.parametrize("weight", [1, 0.001, 12.5])
def test_a_saturated_market_falls_back_on_its_unit(weight):
    study = Study(weighted(drawn(ages(2)), weight))
    assert (study.design.source, study.design.dispersion) == ("saturated", pytest.approx(weight))
    assert "no_dispersion" in study.checks and total(study)["se"] > 0


def test_a_saturated_model_is_not_rejected_by_another_ones_misfit():
    study = Study(drawn(ages(4)), MODELS)
    assert study.design.model == "tu" and study.selection["not_rejected"] == list(MODELS)
    gaps = [
        study.summaries["etu_1"][k] - study.summaries["tu"][k] for k in ("scaled_aic", "scaled_bic")
    ]
    assert min(gaps) > 10


def test_counts_with_no_noise_say_so():
    exact = drawn(ages(6), noise=False)
    rounded = drawn(ages(6), noise=False)
    for table, count in ((rounded.singles, "available"), (rounded.marriages, "marriages")):
        table[count] = table[count].round()
    for market, dispersion in ((exact, exact.households / 1e6), (rounded, 1)):
        study = Study(market)
        assert (study.design.source, study.design.dispersion) == (
            "too_smooth",
            pytest.approx(dispersion),
        )
        assert "no_dispersion" in study.checks


def test_pearsons_dispersion_is_unbiased_among_thin_cells():
    rng = np.random.default_rng(1)
    means = np.exp(rng.normal(0, 2.5, (60, 60)))
    fitted = mf.Matching(50 * means, np.ones(60), np.ones(60))
    found = [
        pearson_dispersion(mf.Matching(50 * rng.poisson(means), *[np.ones(60)] * 2), fitted, 0)
        for _ in range(20)
    ]
    assert np.mean([each.value for each in found]) == pytest.approx(50, rel=0.03)
    assert found[0].degrees_of_freedom == pytest.approx((means > 2).sum(), rel=0.05)


@pytest.mark.parametrize(
    ("word", "design"),
    [
        ("One survey", "one_survey"),
        ("two-sources", "two_sources"),
        ("plain_counts", "counts"),
        ("counts", "counts"),
    ],
)
def test_the_config_names_a_design(plain, word, design):
    config = settings.load(
        ROOT, {"design": "two_sources", "studies": {"choo_siow": {"design": word}}}
    )
    said = {"design": settings.study_setting(config, "choo_siow", "design")}
    assert stated_design(plain.market, said).design == design


def test_an_unknown_design_is_refused_with_the_choices():
    with pytest.raises(SetupError, match=r"'cluster' is not allowed.*one_survey"):
        settings.load(ROOT, {"design": "cluster"})
