"""Which fits the conclusion spans, what it says, and the changes by trait."""

from dataclasses import replace

import numpy as np
import pytest

import matchfn as mf
from conclusions.small_study import Study, ages, drawn
from marriage.common.traits import Trait
from marriage.conclusions.answers import Candidate, answers
from marriage.conclusions.statement import conclude
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import changes
from marriage.fitting.profile import branches, interval
from marriage.fitting.selection import leeway, scaled_criteria, select
from marriage.fitting.storage import record, restore

FAITH = Trait("faith", "unordered", ("A", "B"))
SMOOTH = {"age": {"levels": 1, "gap": 1}}


def said(conclusion):
    return " ".join(conclusion["statement"])


def summaries(**fits):
    found = {m: scaled_criteria(loglik, size, 2.0, 1e4) for m, (loglik, size) in fits.items()}
    return {m: s | {"aic": s["scaled_aic"], "bic": s["scaled_bic"]} for m, s in found.items()}


def test_a_model_is_rejected_only_by_both_criteria():
    # Scaled by 2, a point of log-likelihood is a point of either criterion.
    fits = summaries(tu=(0, 10), etu_1=(15, 20), ntu=(9, 20), harmonic=(-11, 10))
    assert leeway(fits) == pytest.approx({"tu": 10, "etu_1": 5, "ntu": -1, "harmonic": -1})
    assert select(fits)["not_rejected"] == ["tu", "etu_1"]


def test_a_richer_basis_rejects_no_model():
    chosen = select(summaries(tu=(0, 10), etu_1=(500, 20), tu_flexible=(900, 30)))
    assert (chosen["best"], chosen["not_rejected"]) == ("etu_1", ["etu_1", "tu_flexible"])


def test_tu_alone_is_its_interval_and_names_its_assumption():
    study = Study(drawn(ages(6)))
    row = changes(Groups.total(study.market), study.policy, study.fits["tu"], 20).iloc[0]
    conclusion = study.conclude()
    assert [conclusion["lower"], conclusion["upper"]] == pytest.approx([row["lower"], row["upper"]])
    assert "rests on the fitted elasticity" in said(conclusion)
    assert "TU, the only model fitted" in said(conclusion)
    # At an elasticity of ½ the path is TU's, up to the noise in the cells.
    middle = study.path.set_index("men_elasticity")["change"]
    assert middle[0.5] == pytest.approx(row["change"], rel=0.01) and middle.is_monotonic_decreasing


def test_a_range_that_rests_on_a_rejected_assumption_says_so_in_its_own_sentence():
    study = Study(drawn(ages(6)))
    shared, differ = (study.conclude(markets=2, preferences_differ=no) for no in (False, True))
    assert (differ["lower"], differ["upper"]) == (shared["lower"], shared["upper"])
    assert differ["preferences_differ"] and "which the data reject" not in said(shared)
    first, second, *_ = differ["statement"]
    assert "which the data reject" in first and f"−{-differ['lower']:,.0f}" in first
    assert "Do not quote" in second and f"−{-study.path['change'].min():,.0f}" in second


@pytest.mark.parametrize(
    ("lower", "upper", "words"),
    [
        (-900, -300, "marriages fall."),
        (300, 900, "marriages rise."),
        (-900, -2, "fall by at most 900, and perhaps hardly at all."),
        (0, 900, "rise by at most 900, and perhaps hardly at all."),
        (-900, 2, "whether marriages rise or fall."),
    ],
)
def test_the_sign_is_stated_no_more_firmly_than_the_range_allows(lower, upper, words):
    study = Study(drawn(ages(6)))
    answer = study.conclude()["fits"][0] | {"lower": lower, "upper": upper}
    assert conclude([answer], study.summaries, study.path)["statement"][1].endswith(words)


@pytest.fixture(scope="module")
def bargained():
    return Study(drawn(ages(6), seed=3), ("etu_1",))


def test_both_branches_set_the_ends(bargained):
    fit = bargained.fits["etu_1"]
    men = fit.observed.men * [0.8, 0.8, 1, 1, 1, 1]
    own, mirror = (each.effect(men, fit.observed.women) for each in (fit, fit.mirror))
    conclusion = bargained.conclude()
    assert conclusion["lower"] < own.ci()[0][0] < own.change[0] < mirror.change[0]
    assert mirror.change[0] < conclusion["upper"] <= 0  # fewer men never make more marriages
    assert [conclusion[end]["branch"] for end in ("lower_fit", "upper_fit")] == ["best", "mirror"]
    assert "A second market" in said(conclusion)


def test_other_maxima_are_stored_and_stand_unless_they_are_rejected(bargained):
    study, fit = Study(bargained.market, ("etu_1",), like=bargained), bargained.fits["etu_1"]
    constant = np.arange(len(fit.theta)) == 0
    near, far = (study.problem.evaluate(fit.family, fit.theta + s * constant) for s in (0.002, 1))
    saved = record(replace(fit, maxima=(near, far)))
    assert [m.loglik for m in restore(study.problem, fit.family, saved).maxima] == pytest.approx(
        [near.loglik, far.loglik]
    )
    study.saved = {"etu_1": saved}
    assert {entry["maximum"] for entry in study.conclude()["fits"]} == {1, 2}
    del saved["maxima"]  # as the first release wrote it
    assert restore(study.problem, fit.family, saved).maxima == ()


def test_every_kappa_that_is_not_rejected_is_spanned():
    study = Study(drawn(ages(6), seed=1), ("etu_free",), terms=SMOOTH)
    fit = study.fits["etu_free"]
    profile = mf.kappa_profile(fit)
    points = [
        {"kappa": kappa, "branch": branch, **record(each), "mirror": None, "maxima": []}
        for kappa, branch, each in branches(profile)
    ]
    conclusion = study.conclude(points, interval(fit, profile))
    inside = [f for kappa, f in profile.fits.items() if profile.lower <= kappa <= profile.upper]
    assert len(inside) > 2
    for each in inside:
        change = Groups.total(study.market).change(study.policy, each)[0]
        assert any(entry["change"] == pytest.approx(change) for entry in conclusion["fits"])
        assert conclusion["lower"] < change < conclusion["upper"]


def test_a_fit_with_no_standard_error_is_bootstrapped():
    study = Study(drawn(ages(6)), ("dagsvik",), design="counts", terms=SMOOTH)
    (entry,) = study.conclude()["fits"]
    draws = mf.bootstrap(
        study.fits["dagsvik"], lambda f: Groups.total(study.market).change(study.policy, f), 60, 5
    )
    assert entry["interval"] == "bootstrap"
    assert entry["se"] == pytest.approx(draws.std(), rel=0.4)


@pytest.mark.filterwarnings("ignore::matchfn.IdentificationWarning")
def test_a_change_that_is_not_identified_is_never_narrow():
    study = Study(drawn(ages(6)), ("csw",))
    conclusion = study.conclude()
    assert not conclusion["identified"] and "not identified" in said(conclusion)
    assert conclusion["lower"] <= study.path["change"].min()
    assert conclusion["upper"] >= study.path["change"].max()
    assert "data determine" not in said(conclusion)


@pytest.mark.parametrize(
    ("kappa", "elasticity", "end"), [(0, 0.3, 0), (0.1, 0.8, -1), (1, 0.3, None), (None, 0.5, None)]
)
def test_near_ntu_the_range_reaches_the_change_if_one_sex_alone_binds(kappa, elasticity, end):
    study = Study(drawn(ages(6)))
    answer = study.conclude()["fits"][0] | {"kappa": kappa, "men_elasticity": elasticity}
    conclusion = conclude([answer], study.summaries, study.path)
    expected = [answer["lower"], answer["upper"]]
    expected += [] if end is None else [study.path["change"].iloc[end]]
    assert [conclusion["lower"], conclusion["upper"]] == [min(expected), max(expected)]
    assert conclusion["widened"] == ("one sex alone binds" in said(conclusion)) == (end is not None)


def test_the_range_takes_in_a_side_that_may_be_about_to_bind():
    fewer_men = {"supplies": [{"sex": "male", "factor": 0.8}]}
    terms = {"age": {"levels": "none", "gap": "none"}}
    study = Study(drawn(ages(6)), scenario=fewer_men, design="counts", terms=terms)
    observed = study.problem.observed
    rate = np.log(observed.couples.sum() / observed.single_women.sum() / 6)
    # With so high an α the women bind everywhere, with or without the scenario.
    fit = study.problem.evaluate(study.problem.family("ntu"), [5, rate])
    summary = study.summaries["tu"]
    own, edge = answers(Candidate("ntu", 1, "best", fit), study.problem, study.policy, summary)
    assert own["change"] == pytest.approx(0, abs=1e-4) and edge["change"] < -1
    assert edge["loglik"] == pytest.approx(fit.loglik) and edge["upper"] <= 0
    assert edge["label"] == "NTU with the least slack"


def test_changes_by_trait_are_sums_of_cells():
    scenario = {"surplus": [{"different": "faith", "t": 1.5}]}
    study = Study(drawn(ages(14), FAITH), scenario=scenario, terms=SMOOTH)
    fit, market = study.fits["tu"], study.market
    cells = market.cells.assign(
        change=(study.policy.outcome(fit).couples - fit.matching.couples).ravel()
    )
    table = changes(Groups.by_trait(market), study.policy, fit)
    assert table.groupby("trait")["change"].sum().tolist() == pytest.approx(
        [cells["change"].sum()] * 2
    )
    by_faith = cells.groupby(["husband_faith", "wife_faith"])["change"].sum()
    assert table.query("trait == 'faith'")["change"].tolist() == pytest.approx(by_faith.tolist())
    assert table["husband"][0] == "20–21" and (table["lower"] < table["change"]).all()

    sums = changes(Groups.same_or_mixed(market), study.policy, fit).set_index(["trait", "couples"])
    mixed = cells.query("husband_faith != wife_faith")["change"].sum()
    assert sums.loc[("faith", "mixed"), "change"] == pytest.approx(mixed)
    assert sums.loc[("faith", "same"), "change"] < 0 < mixed
