"""A study whose `by` column holds one market, or the same market twice, against that market."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pandas.testing import assert_frame_equal
from scipy.special import chdtrc

import matchfn as mf
from marriage.conclusions.checks import checks
from marriage.counterfactuals import parameter_free
from marriage.counterfactuals.bootstrap import draw_changes, summarise
from marriage.counterfactuals.changes import changes
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.outcomes import outcomes
from marriage.counterfactuals.policy import Policy
from marriage.exhibits.report.binding import chosen_branch
from marriage.exhibits.report.markets import sharing_sentences
from marriage.fitting import outputs
from marriage.fitting.design import Design
from marriage.fitting.problem import Problem
from marriage.markets.elasticities import elasticity_extremes
from marriage.markets.sharing import sharing
from marriage.results import views
from marriage.study.markets import Study
from marriage.study.tables import pair_types
from marriage.study.traits import Trait

TRAITS = (Trait("level", "ordered", ("a", "b", "c")),)
TYPES = pd.DataFrame({"sex": np.repeat(["male", "female"], 3), "level": 2 * list("abc")})
AVAILABLE = [9000.0, 5000, 3000, 4000, 7000, 6000]
MARRIAGES = [700.0, 410, 90, 210, 820, 300, 40, 260, 610]


class Run:
    def __init__(self, places, model="tu", available=AVAILABLE, **settings):
        keys = pd.DataFrame({"place": places}) if places else pd.DataFrame(index=[0])
        singles = keys.merge(TYPES, how="cross")
        singles["available"] = np.resize(available, len(singles))
        cells = pair_types(singles, TRAITS)
        market = Study(TRAITS, singles, cells.assign(marriages=MARRIAGES * len(keys)))
        after = singles["available"] * np.where(singles["sex"] == "male", 0.9, 1)
        self.market = market
        self.policy = Policy.of(market, singles.assign(counterfactual=after), np.ones(len(cells)))
        self.problem = problem = Problem(market, "symmetric", {"terms": None} | settings)
        family = problem.family(model)
        self.fit = problem.estimate(family, sampling=problem.sampling, random_starts=0)
        self.summary = outputs.summary(self.fit, problem.design)
        self.rows = changes(Groups.of_table5(market), self.policy, model, self.fit)
        self.changes = views.changes(market, self.rows)

    def tables(self):
        yield from (self.rows, self.changes, outputs.cells(self.market, self.fit))
        yield from outcomes(self.market, self.policy, self.fit)
        yield outputs.coefficients(self.fit)
        yield from parameter_free.solve(self.market, self.policy)
        path = parameter_free.elasticity_path(self.market, self.policy)
        yield views.elasticity_path(self.market, path)


@pytest.mark.parametrize("model", ["tu", "etu_1"])
def test_one_market_alone_gives_the_usual_results(model):
    settings = {"terms": {"level": {"levels": "none"}}, "sample_size": 5000}
    usual, named = (Run(places, model, **settings) for places in (None, ["north"]))
    assert named.summary == usual.summary
    for with_place, without in zip(named.tables(), usual.tables(), strict=True):
        assert_frame_equal(with_place.drop(columns="place", errors="ignore"), without)


def test_two_copies_double_the_change_and_its_variance():
    one = Run(None, sample_size=5000)
    two = Run(["north", "south"], sample_size=10_000, own=[])
    overall, north = (two.changes[rows] for rows in (slice(0, 10), slice(10, 20)))
    assert overall["place"].isna().all() and (north["place"] == "north").all()
    assert two.summary["loglik"] == pytest.approx(2 * one.summary["loglik"])
    np.testing.assert_allclose(north["change"], one.changes["change"], 1e-6)
    np.testing.assert_allclose(overall["change"], 2 * one.changes["change"], 1e-6)
    np.testing.assert_allclose(overall["se"], np.sqrt(2) * one.changes["se"], 1e-5)


def test_the_bootstrap_has_the_rows_and_about_the_errors_of_the_delta_method():
    run = Run(["north", "south"], design="counts")
    draws = draw_changes(Groups.of_table5(run.market), run.policy, run.fit, range(30), seed=1)
    table = summarise(run.changes, views.bootstrap_draws(run.market, draws))
    assert_frame_equal(table.loc[:, :"change"], run.changes[list(table.loc[:, :"change"])])
    totals = table["group"] == "total"
    np.testing.assert_allclose(table["se"][totals], run.changes["se"][totals], 0.4)


def test_a_doubt_about_one_market_is_not_lost_in_the_sum():
    skewed = [*AVAILABLE, *np.multiply(AVAILABLE, [3, 3, 3, 1, 1, 1]), *AVAILABLE]
    run = Run(["north", "south", "west"], available=skewed, design="counts")
    found = checks(run.market, [run.policy], run.problem.design, {"tu": run.summary})
    messages = {check["code"]: check["message"] for check in found}
    assert messages["unbalanced_sexes"].startswith("In south: There are 3 available men")


PLAIN = Design("counts", "counts", 1.0)


@pytest.mark.parametrize(("slopes", "expected"), [((1, 1), False), ((1, 1.3), True)])
def test_preferences_that_differ_are_flagged_and_shared_ones_are_not(slopes, expected):
    gap, random = np.abs(np.arange(3)[:, None] - np.arange(3)), np.random.default_rng(5)
    supplies, run = np.split(np.array(AVAILABLE), 2), Run(None, design="counts")
    couples = [mf.solve(mf.TU(-3 - slope * gap), *supplies).couples for slope in slopes]
    observed = {
        n: mf.Matching.from_supplies(random.poisson(c), *supplies) for n, c in enumerate(couples)
    }
    fit = mf.estimate(observed, family := run.problem.family("tu"), own=["constant"])
    test = sharing(fit, PLAIN) | {"model": "tu"}
    alone = sum(mf.estimate(market, family).loglik for market in observed.values())
    assert test["likelihood_ratio"] == pytest.approx(2 * (alone - fit.loglik), abs=1e-4)
    assert test["degrees_of_freedom"] == family.size - 1
    found = checks(run.market, [run.policy], run.problem.design, {"tu": run.summary}, (), test)
    assert ("preferences_differ" in [check["code"] for check in found]) == expected
    assert test["verdict"] == ("rejected" if expected else "not_rejected")
    # A dispersion from the residuals holds the difference itself, so passing says nothing.
    assert sharing(fit, Design("two_sources", "pearson", 500.0))["verdict"] == "inconclusive"


def test_only_identified_parameters_are_degrees_of_freedom():
    rng = np.random.default_rng(0)
    markets = {
        name: mf.Matching(rng.integers(50, 99, (2, 2)), [900, 700], [800, 600]) for name in "ab"
    }
    # Eight coefficients on four cells, of which the data determine four.
    fit = mf.estimate(markets, mf.TU.linear(np.tile(np.eye(4), 2).reshape(2, 2, 8)))
    assert sharing(fit, PLAIN)["degrees_of_freedom"] == 2 * 4 - 4


def test_sharing_is_tested_under_a_free_kappa_that_has_adopted_ntu():
    markets = {"a": mf.Matching([[100]], [900], [400]), "b": mf.Matching([[200]], [900], [400])}
    family = mf.ETU.linear(np.ones((1, 1, 1)), kappa=None)
    fit = mf.evaluate(markets, family, [0, np.log(3 / 8), 0])
    # Alone, each market is fitted exactly.
    assert sharing(fit, PLAIN)["likelihood_ratio"] == pytest.approx(fit.deviance, rel=1e-6)


def test_an_average_near_a_half_does_not_hide_that_each_side_binds_somewhere():
    run = Run(["north", "south"], own=[])
    family = run.problem.family("etu_1")
    theta = pd.Series(0.0, family.names)
    theta[["alpha[constant]", "gamma[constant]", "alpha[husband_level=c]"]] = -5, -2, 7
    fit = run.problem.evaluate(family, theta)
    fit = replace(fit, mirror=run.problem.evaluate(family, np.roll(theta, family.size // 2)))
    summary = elasticity_extremes(run.market, fit)
    low, high = summary["men_elasticity_extremes"]
    assert (low["husband"], high["husband"]) == ("c", "b")
    # At κ = 1 the elasticity is μxy·exp(−α) / (2·μx0).
    couples, single = fit.matching["north"].couples[2], fit.matching["north"].single_men[2]
    exact = np.average(couples * np.exp(-2) / (2 * single), weights=couples)
    assert low["men_elasticity"] == pytest.approx(exact)
    mirror = {"distinct": True, "indistinguishable": False, "gap": 1234.0, "gap_se": 56.0}
    summary |= {"men_elasticity": 0.5, "mirror": mirror | {"men_elasticity": 0.5}, "own": []}
    text = " ".join(chosen_branch("ETU", summary))
    assert "men bind where the husband's level is b and women where it is c" in text
    assert "by 1,234 points (standard error 56)" in text and "sharing their preferences" in text


@pytest.mark.parametrize(
    ("own", "mirrored", "words"),
    [
        (0.8, 0.2, "on which men bind"),
        (0.2, 0.8, "on which women bind"),
        (0.6, 0.8, "men's numbers matter less than on the mirror"),
        (0.4, 0.1, "men's numbers matter more than on the mirror"),
    ],
)
def test_a_side_binds_on_a_branch_only_if_the_other_does_on_its_mirror(own, mirrored, words):
    mirror = {"distinct": True, "indistinguishable": False, "gap": 90.0, "gap_se": 5.0}
    summary = {"men_elasticity": own, "mirror": mirror | {"men_elasticity": mirrored}, "own": []}
    assert words in next(chosen_branch("ETU", summary))


@pytest.mark.parametrize(
    ("ratio", "verdict", "stated", "words"),
    [
        (90, "not_rejected", True, "do not reject that they share"),
        (90, "inconclusive", False, "no evidence that they share"),
        (140, "inconclusive", True, "too little to reject"),
        (900, "rejected", False, "So the data reject"),
    ],
)
def test_a_test_that_passes_is_support_only_on_a_stated_design(ratio, verdict, stated, words):
    test = {"likelihood_ratio": ratio, "degrees_of_freedom": 100, "verdict": verdict}
    test["p_value"] = chdtrc(100, ratio)
    assert words in " ".join(sharing_sentences(test, "TU", stated))
