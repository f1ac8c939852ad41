"""The three layers of the conclusion, what they say, and the changes by trait."""

from dataclasses import replace

import numpy as np
import pytest

import matchfn as mf
from conclusions.small_study import Study, ages, drawn
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import outcomes
from marriage.fitting.selection import points_from_rejection, select
from marriage.fitting.storage import record, restore
from marriage.models import MODELS
from marriage.results import views
from marriage.study.traits import Trait
from matchfn.inference.criteria import scaled_criteria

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
    assert points_from_rejection(fits) == pytest.approx(
        {"tu": 10, "etu_1": 5, "ntu": -1, "harmonic": -1}
    )
    assert select(fits)["not_rejected"] == ["tu", "etu_1"]


def test_a_richer_basis_rejects_no_model():
    chosen = select(summaries(tu=(0, 10), etu_1=(500, 20), tu_flexible=(900, 30)))
    assert (chosen["best"], chosen["not_rejected"]) == ("etu_1", ["etu_1", "tu_flexible"])


def ends(layer):
    return [layer["lower"], layer["upper"]]


def equilibrium_of(model, *traits, seed=0):
    """A market that has this model's couples, rounded."""
    market = drawn(*traits, singles=50_000, seed=seed)
    found = mf.solve(model, market.men["available"], market.women["available"])
    marriages = market.marriages.assign(marriages=found.couples.ravel().round())
    return replace(market, marriages=marriages)


def true_change(study, model):
    before = mf.solve(model, study.observed.men, study.observed.women)
    after = mf.solve(model, *study.new_supplies)
    return Groups.of_table5(study.market).sums(after.couples - before.couples)


@pytest.fixture(scope="module")
def bargained():
    return Study(drawn(ages(6), seed=3), ("tu", "etu_1"), design="counts")


def test_the_first_layer_is_table_5_and_the_second_spans_every_elasticity():
    study = Study(drawn(ages(6)), design="counts")
    row = study.total("tu")
    conclusion, observed = study.conclude(), study.observed
    assert ends(conclusion["selected"]) == pytest.approx(ends(row))
    # With an elasticity of 1 each type of man keeps his rate, and with 0 each type of woman.
    at_mens_rates = -0.2 * observed.couples[:2].sum()
    assert conclusion["lowest_estimate"] == pytest.approx(at_mens_rates)
    assert conclusion["lower"] < at_mens_rates and conclusion["upper"] == 0
    assert ends(conclusion["bounds"]) == pytest.approx(ends(conclusion))
    assert conclusion["marriages"] == observed.couples.sum()


def test_a_true_model_that_the_criteria_reject_still_counts():
    gap = np.abs(np.subtract.outer(np.arange(6), np.arange(6)))
    women_bind = mf.NTU(5 - 0.3 * gap, -2.5 - 0.3 * gap)
    study = Study(equilibrium_of(women_bind, ages(6)), ("tu", "ntu"), design="counts")
    conclusion = study.conclude()
    assert true_change(study, women_bind) == pytest.approx([0], abs=1e-6)
    assert conclusion["rejected"] == ["ntu"] and conclusion["selected"]["upper"] < -1000
    assert {fit["model"]: fit["rejected"] for fit in conclusion["fits"]} == {
        "tu": False,
        "ntu": True,
    }
    assert conclusion["upper"] == conclusion["bounds"]["upper"] == 0
    assert conclusion["sign"] == "open" and "determine" not in said(conclusion)
    assert "They cannot rise, but the data leave open whether they fall" in said(conclusion)


def test_a_surplus_outside_the_basis_misleads_the_first_layer_alone():
    college, age = np.divmod(np.arange(8), 4)
    later = 0.3 * college * (age - 1.5)
    gaps = 0.5 * np.abs(age[:, None] - age) + 2 * (college[:, None] != college)
    model = mf.TU(-4 - gaps + later[:, None] + later)
    education = Trait("education", "ordered", ("HS", "Col"))
    factors = {"HS": 0.87, "Col": 1.13}
    rules = [
        {"where": {"education": e, "age": {"to": 21}}, "factor": f} for e, f in factors.items()
    ]
    market = equilibrium_of(model, education, ages(4))
    study = Study(market, scenario={"supplies": rules}, design="counts")
    conclusion, truth = study.conclude(), true_change(study, model)
    assert not conclusion["selected"]["lower"] < truth[0] < conclusion["selected"]["upper"]
    assert conclusion["fits"][0]["change"] == pytest.approx(truth[0], abs=1)
    assert conclusion["bounds"]["lower"] < conclusion["lower"] < truth[0] < conclusion["upper"]
    assert conclusion["upper"] < conclusion["bounds"]["upper"] and conclusion["sign"] == "open"

    table = views.bounds(market, study.bounding().rows(Groups.of_table5(market)))
    assert list(table)[:6] == ["group", "husband", "wife", "observed", "lower", "upper"]
    assert (table["lower"] < truth).all() and (truth < table["upper"]).all()
    assert table["sign"].tolist() == ["open", "fall", "open", "open", "rise"]
    first, second, *rest = conclusion["statement"]
    assert "leave open whether marriages rise or fall" in first
    assert "fewer HS – HS marriages" in second and "more Col – Col marriages" in second
    assert "determine" not in " ".join(rest)


@pytest.mark.parametrize(
    ("rule", "sign", "words"),
    [
        ({"factor": 1.2}, "rise", "The data determine that marriages rise."),
        ({"factor": 0.8}, "fall", "The data determine that marriages fall."),
        ({"factor": 1.2, "sex": "female"}, "open", "cannot fall, but the data leave open"),
        ({"factor": 1}, "open", "marriages change by 0 (0.00%)."),
    ],
)
def test_the_sign_follows_the_bounds(rule, sign, words):
    conclusion = Study(drawn(ages(4)), scenario={"supplies": [rule]}).conclude()
    assert conclusion["sign"] == sign and words in conclusion["statement"][0]


def test_every_branch_is_anchored_and_inside_the_range(bargained):
    fit, conclusion = bargained.fits["etu_1"], bargained.conclude()
    men = bargained.observed.men * [0.8, 0.8, 1, 1, 1, 1]
    first = [e for e in conclusion["fits"] if (e["model"], e["maximum"]) == ("etu_1", 1)]
    entries = {entry["branch"]: entry for entry in first}
    for branch, each in {"best": fit, "mirror": fit.mirror}.items():
        plain, anchored = (each.effect({"market": men}, {}, anchored=a) for a in (False, True))
        entry = entries[branch]
        assert [entry["change"], entry["se"]] == pytest.approx([*anchored.change, *anchored.se])
        assert entry["unanchored_change"] == pytest.approx(plain.change[0])
        assert conclusion["lower"] <= entry["lower"] < entry["upper"] <= conclusion["upper"] <= 0
    couples, _ = outcomes(bargained.market, bargained.policy, fit)
    totals = couples[["anchored", "anchored_mirror"]].sum() - couples["observed"].sum()
    assert totals.tolist() == pytest.approx([entry["change"] for entry in entries.values()])


def test_an_assumed_elasticity_narrows_the_outer_layers_and_is_called_an_assumption(bargained):
    wide, narrow = bargained.conclude(), bargained.conclude([0.45, 0.55])
    assert wide["bounds"]["lower"] < narrow["bounds"]["lower"] <= narrow["lower"]
    assert narrow["upper"] <= narrow["bounds"]["upper"] < 0 and narrow["sign"] == "fall"
    assert narrow["selected"] == wide["selected"] and narrow["elasticity"] == [0.45, 0.55]
    for fit in narrow["fits"]:
        assert fit["included"] == (0.45 <= fit["men_elasticity"] <= 0.55)
    assert "your assumption" in narrow["statement"][0] and "assum" not in said(wide)
    assert "The data determine" not in said(narrow)
    assert bargained.conclude([0, 1])["statement"] == wide["statement"]


def test_an_assumed_elasticity_may_leave_out_every_fit():
    study = Study(drawn(ages(6)), design="counts")
    conclusion = study.conclude([0.2, 0.2])
    after = mf.parameter_free(study.observed, *study.new_supplies, model=mf.CSW(0, 0.2))
    change = after.couples.sum() - conclusion["marriages"]
    assert [conclusion[f"{end}_estimate"] for end in ("lowest", "highest")] == pytest.approx(
        [change] * 2
    )
    assert "No fitted model enters" in said(conclusion)


def test_an_assumed_elasticity_of_0_gives_way_where_the_men_run_out():
    scenario = {"supplies": [{"sex": "male", "factor": 0.1}]}
    study = Study(drawn(ages(3)), scenario=scenario, design="counts")
    conclusion = study.conclude([0, 0])
    all_men_marry = 0.1 * study.observed.men.sum() - conclusion["marriages"]
    assert conclusion["bounds"]["lowest_estimate"] == pytest.approx(all_men_marry, rel=1e-3)
    assert ends(conclusion) == pytest.approx(ends(conclusion["bounds"]))


def test_only_the_first_layer_rests_on_shared_preferences(bargained):
    shared, differ = (
        bargained.conclude(markets=2, changed_markets=2, preferences_differ=no)
        for no in (False, True)
    )
    assert ends(differ) == ends(shared) and "which the data reject" not in said(shared)
    (doubt,) = [text for text in differ["statement"] if "which the data reject" in text]
    assert doubt.startswith("The selected model")


def test_other_maxima_are_stored_and_spanned(bargained):
    study = Study(bargained.market, ("etu_1",), like=bargained, design="counts")
    fit = study.fits["etu_1"]
    constant = np.arange(len(fit.theta)) == 0
    near, far = (study.problem.evaluate(fit.family, fit.theta + s * constant) for s in (0.002, 1))
    saved = record(replace(fit, maxima=(near, far)))
    study.fits = {"etu_1": restore(study.problem, fit.family, saved)}
    assert [m.loglik for m in study.fits["etu_1"].maxima] == pytest.approx(
        [near.loglik, far.loglik]
    )
    verdicts = {entry["maximum"]: entry["rejected"] for entry in study.conclude()["fits"]}
    assert verdicts == {1: False, 2: False, 3: True}
    del saved["maxima"]  # as the first release wrote it
    assert restore(study.problem, fit.family, saved).maxima == ()


def test_a_fit_with_no_standard_error_is_bootstrapped():
    settings = {"design": "counts", "terms": SMOOTH, "dynamic": {"discount": 0.9, "divorce": 0.1}}
    study = Study(drawn(ages(6)), ("dynamic",), **settings)
    conclusion = study.conclude()

    def both(fit):
        market = fit.markets["market"]
        plain, anchored = (study.policy.outcomes(fit, a)["market"].couples for a in (False, True))
        return (plain - market.matching.couples).sum(), (anchored - market.observed.couples).sum()

    entries = conclusion["selected"], conclusion["fits"][0]
    draws = mf.bootstrap(study.fits["dynamic"], both, 60, 5)
    assert [entry["interval"] for entry in entries] == ["bootstrap"] * 2
    assert [entry["se"] for entry in entries] == pytest.approx(draws.std(axis=0), rel=0.4)


def test_a_model_outside_the_bounds_assumption_is_named_and_not_cut():
    study = Study(drawn(ages(4)), ("tu", "dagsvik"), {"supplies": [{"factor": 1.2}]})
    conclusion = study.conclude()
    assert conclusion["bounds"]["highest_estimate"] == pytest.approx(0.2 * conclusion["marriages"])
    assert conclusion["upper"] > 1.5 * conclusion["bounds"]["upper"]
    assert "does not cover Dagsvik–Menzel" in said(conclusion)
    narrow = study.conclude([0.2, 1])
    assert narrow["upper"] <= narrow["bounds"]["upper"]


@pytest.mark.parametrize("name", [name for name in MODELS if name != "tu_flexible"])
def test_the_registry_knows_which_models_meet_the_bounds_assumption(name):
    dynamic = {"discount": 0.9, "divorce": 0.1}
    study = Study(drawn(ages(3), FAITH), dynamic=dynamic)
    family = study.problem.family(name)
    theta = np.clip(family.start * 0.9 + 0.01, *family.bounds)
    model = family.model(theta, study.market.shape).at_supplies(np.full(6, 9.0), np.full(6, 9.0))
    u, v = np.linspace(-1, 1, 6), np.linspace(1, 0, 6)

    def rise(du, dv):
        shape = (6, 1) if isinstance(model, mf.Pairwise) else 6
        logs = [model.log_couples((u + k * du).reshape(shape), v + k * dv) for k in (0, 1)]
        return logs[1] - logs[0]

    constant_returns = np.allclose(rise(1, 1), 1)
    own_types_alone = np.allclose(rise(np.arange(6) == 5, 0)[:5], 0)
    assert MODELS[name].within_bounds == (constant_returns and own_types_alone)


@pytest.mark.filterwarnings("ignore::matchfn.IdentificationWarning")
def test_a_change_that_is_not_identified_says_so():
    conclusion = Study(drawn(ages(6)), ("csw",)).conclude()
    assert not conclusion["identified"] and "not identified" in said(conclusion)
    assert conclusion["selected"]["interval"] is None
    assert ends(conclusion) == pytest.approx(ends(conclusion["bounds"]))


def test_people_of_a_type_that_the_data_lack_have_no_bounds():
    market = drawn(ages(5))
    market.singles.loc[0, "available"] = 0
    market.marriages.loc[:4, "marriages"] = 0
    study = Study(market, terms=SMOOTH, design="counts")
    singles = market.singles.assign(counterfactual=market.singles["available"].replace(0, 900))
    study.policy = replace(study.policy, singles={"market": singles})
    conclusion = study.conclude()
    assert np.isnan(ends(conclusion["bounds"])).all() and conclusion["sign"] == "open"
    assert "no bounds" in conclusion["statement"][0] and "men with age 20" in said(conclusion)
    assert 0 < conclusion["lower"] < conclusion["upper"] < 900


def test_changes_by_trait_are_sums_of_cells():
    scenario = {"surplus": [{"different": "faith", "t": 1.5}]}
    study = Study(drawn(ages(14), FAITH), scenario=scenario, terms=SMOOTH)
    cells, _ = outcomes(study.market, study.policy, study.fits["tu"])
    cells, rows = cells.eval("change = counterfactual - fitted"), study.changes("tu")
    table = views.by_trait(study.market, rows)
    assert table.groupby("trait")["change"].sum().tolist() == pytest.approx(
        [cells["change"].sum()] * 2
    )
    by_faith = cells.groupby(["husband_faith", "wife_faith"])["change"].sum()
    assert table.query("trait == 'faith'")["change"].tolist() == pytest.approx(by_faith.tolist())
    assert table["husband"][0] == "20–21" and (table["lower"] < table["change"]).all()

    sums = views.same_or_mixed(study.market, rows).set_index(["trait", "couples"])
    mixed = cells.query("husband_faith != wife_faith")["change"].sum()
    assert sums.loc[("faith", "mixed"), "change"] == pytest.approx(mixed)
    assert sums.loc[("faith", "same"), "change"] < 0 < mixed


def test_as_many_men_as_women_is_as_uncertain_as_both_counts():
    rule = {"sex": "male", "where": {"age": {"to": 21}}, "equal_to": "female"}
    study = Study(drawn(ages(3)), scenario={"supplies": [rule]}, design="counts")

    def change(fit):
        market = fit.markets["market"]
        men = np.append(market.observed.women[:2], market.observed.men[2:])
        return (market.counterfactual(men).couples - market.matching.couples).sum()

    total = study.total("tu")
    assert total["change"] == pytest.approx(change(study.fits["tu"]))
    # The standard deviation of 200 draws has a relative error of 5%.
    draws = mf.bootstrap(study.fits["tu"], change, 200, 1)
    assert total["se"] == pytest.approx(draws.std(), rel=0.15)
    bounds = study.bounding((0.5, 0.5)).rows(Groups.total(study.market))
    assert bounds["se"][0] == pytest.approx(draws.std(), rel=0.15)
