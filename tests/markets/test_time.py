"""Markets in time: reading them, trends, the backtest and projections, on known models."""

import re

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import matchfn as mf
from markets.sample import made_up, read, warnings
from marriage.config import settings
from marriage.config.errors import SetupError
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.measures import Measuring
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import configured_scenario
from marriage.errors import InputError
from marriage.fitting.problem import Problem
from marriage.markets.decomposition import decompose
from marriage.markets.projections import Backtest, projection_rows
from marriage.markets.rolling import baseline_rows, model_rows
from marriage.markets.supply_elasticity import elasticity_rows, runs_of_periods
from marriage.markets.transfer import Forecast
from marriage.results import views
from marriage.results.frame import select
from marriage.study.timeline import DatedMarket
from runner import ROOT

AGES = [20, 25, 30]
GAP = np.abs(np.subtract.outer(range(3), range(3)))
SETTINGS = {"terms": {"age": {"levels": "none", "gap": 1}}}


def tables(years, project=(), place=None, seed=0, shock=0.0, trend=0.0, kind="etu"):
    rng, singles, marriages = np.random.default_rng(seed), [], []
    for step, year in enumerate([*years, *project]):
        men, women = np.round(rng.uniform(2e4, 9e4, (2, 3)))
        taste = rng.normal(0, shock, GAP.shape) + trend * step * np.arange(3)
        model = mf.ETU(taste - 1.5 - 0.3 * GAP, taste - 2.5 - 0.8 * GAP, 1.0)
        couples = mf.solve(model if kind == "etu" else mf.TU(taste - 3 - GAP), men, women).couples
        for sex, counts in (("male", men), ("female", women)):
            singles += [(year, sex, age, n) for age, n in zip(AGES, counts, strict=True)]
        if year in years:
            marriages += [(year, AGES[x], AGES[y], n) for (x, y), n in np.ndenumerate(couples)]
    frames = (
        pd.DataFrame(singles, columns=["year", "sex", "age", "available"]),
        pd.DataFrame(marriages, columns=["year", "husband_age", "wife_age", "marriages"]),
    )
    return [frame.assign(place=place) if place else frame for frame in frames]


def two_places(years, project=(), **options):
    both = (tables(years, project, place, ord(place), **options) for place in "NS")
    return [pd.concat(parts, ignore_index=True) for parts in zip(*both, strict=True)]


def study_of(folder, frames, project=None, **keys):
    markets = {"by": ["year", "place"] if "place" in frames[0] else ["year"], "time": "year"}
    markets |= {"project": project} if project else {}
    return read(folder, *frames, markets=markets, **keys).tables


def rolling(study, model="tu", keys=SETTINGS):
    return views.rolling(study, model_rows(study, keys, model, {"random_starts": 0}))


@pytest.mark.parametrize(
    ("periods", "traits"),
    [
        ([1999, 2000, 2010], None),
        (["2009Q4", "2010Q1", "2010Q2"], None),
        (["2010-9", "2010-10", "2011-1"], None),
        (["1990–94", "1995–99", "2000–04"], None),
        (["spring", "summer", "autumn"], {"year": ["Spring", "summer", "autumn"]}),
    ],
)
def test_periods_are_put_in_order(tmp_path, periods, traits):
    frames = tables(periods)
    study = study_of(tmp_path, [frame[::-1] for frame in frames], traits=traits)
    assert study.names == tuple(map(str, periods))
    assert_allclose(study.marriages["marriages"], frames[1]["marriages"])


def without(frame, rows):
    return frame.drop(frame.query(rows).index)


SINGLES, MARRIAGES = tables([2015, 2016], [2017])
NORTH_AND_SOUTH = two_places([2015, 2016], [2017])


@pytest.mark.parametrize(
    ("frames", "project", "message"),
    [
        (tables(["early", "late"]), None, "singles.csv: .*no order.*year: ['early', 'late', ...]"),
        (tables(["Q1 2010", "Q2 2009"]), None, "no order that can be read"),
        ((SINGLES, MARRIAGES), None, "row 14: .*year 2017.*list it under markets.project"),
        ((SINGLES, MARRIAGES), [2016, 2017], "marriages.csv: it has .* marriages in 2016"),
        ((SINGLES, MARRIAGES), [2017, 2018], "singles.csv: it has no singles in 2018"),
        ((without(SINGLES, "year == 2017 and sex == 'male'"), MARRIAGES), [2017], "no men in 2017"),
        ((SINGLES, without(MARRIAGES, "year == 2015")), [2015, 2017], "2015, .*no earlier period"),
        (
            (without(NORTH_AND_SOUTH[0], "year == 2017 and place == 'S'"), NORTH_AND_SOUTH[1]),
            [2017],
            "no singles for S in 2017",
        ),
    ],
)
def test_bad_periods_are_refused_when_the_files_are_read(tmp_path, frames, project, message):
    with pytest.raises(InputError, match=message.replace("[", r"\[")):
        study_of(tmp_path, frames, project)


@pytest.mark.parametrize(
    ("study", "markets", "message"),
    [
        ("mine", {"by": ["place"], "time": "year"}, "markets.time: 'year' must be"),
        ("mine", {"by": ["year"], "project": [2018]}, "markets.project needs time"),
        ("choo_siow_panel", {"time": "states"}, "Choose from year"),
        ("choo_siow_panel", {"time": "year", "project": [1990]}, "built-in"),
    ],
)
def test_bad_keys_are_refused_with_the_config(study, markets, message):
    files = {"singles": "s.csv", "marriages": "m.csv"} if study == "mine" else {}
    with pytest.raises(SetupError, match=re.escape(message)):
        settings.load(ROOT, {"studies": {study: files | {"markets": markets}}})


def test_forecasts_are_the_parameter_free_answer_and_the_origins_rates(tmp_path):
    study = study_of(tmp_path, two_places([2000, 2001, 2005], shock=0.2))
    tu, rates = rolling(study), views.rolling(study, baseline_rows(study))
    assert tu.query("place == 'S'")["horizon"].tolist() == ["1", "5", "4"] and len(tu) == 6
    for ours, theirs in zip(tu.itertuples(), rates.itertuples(), strict=True):
        origin, target = (study.markets[f"{y}, {ours.place}"] for y in (ours.origin, ours.year))
        couples = mf.parameter_free(origin, target.men, target.women).couples
        total = target.couples.sum()
        pattern = np.abs(couples / couples.sum() - target.couples / total).sum() / 2
        expected = [total, couples.sum(), couples.sum() / total - 1, pattern]
        found = [ours.observed, ours.forecast, ours.total_error, ours.pattern_error]
        assert found == pytest.approx(expected, rel=1e-7)
        his = origin.couples.sum(axis=1) / origin.men @ target.men
        hers = origin.couples.sum(axis=0) / origin.women @ target.women
        assert (theirs.model, theirs.forecast) == ("last_rates", pytest.approx((his + hers) / 2))


def test_nothing_later_enters_a_forecast(tmp_path):
    frames = tables(range(2000, 2006), shock=0.1)
    others = tables(range(2000, 2006), shock=0.5, seed=1, kind="tu")
    # The marriages differ after 2002, and so do the singles after 2003, where the data then end.
    singles = pd.concat([frames[0].query("year <= 2003"), others[0].query("year == 2004")])
    halved = frames[1].query("year == 2003").eval("marriages = marriages * wife_age / 60")
    marriages = pd.concat(
        [frames[1].query("year <= 2002"), halved, others[1].query("year == 2004")]
    )
    before, after = (
        rolling(study_of(tmp_path, each), "etu_1").astype({"year": int, "origin": int})
        for each in (frames, (singles, marriages))
    )
    known = "origin <= 2002 and year <= 2003"
    assert before.query(known)["forecast"].tolist() == after.query(known)["forecast"].tolist()
    assert len(before.query(known)) == 6


def test_the_true_model_forecasts_and_projects_without_error(tmp_path):
    study = study_of(tmp_path, tables(range(2000, 2004), [2005]), [2005])
    rows = model_rows(study, SETTINGS, "etu_1", {"random_starts": 0})
    later = views.rolling(study, rows).query("origin != '2000'")
    assert_allclose(later[["total_error", "pattern_error"]], 0, atol=1e-5)
    (found,) = views.projections(study, rows).itertuples()
    truth = tables([2000, 2001, 2002, 2003, 2005])[1].query("year == 2005")["marriages"].sum()
    assert (found.year, found.horizon, found.forecast) == ("2005", "2", pytest.approx(truth, 1e-5))
    assert np.isnan([found.lower, found.upper]).all()
    assert "needs 5 past forecasts at this horizon, and the data give 2" in found.note


def test_between_fits_the_last_estimate_is_anchored_on_the_origin(tmp_path, monkeypatch):
    frames = tables(range(2000, 2008), shock=0.2)
    # The oldest men and the youngest women first marry in 2006, which no earlier fit allows.
    unseen = frames[1].eval("husband_age == 30 and wife_age == 20 and year < 2006")
    keys = {"formula": "C(husband_age):C(wife_age)"}
    study, fitted = study_of(tmp_path, (frames[0], frames[1][~unseen]), **keys), []

    def estimate(markets, *arguments, plain=mf.estimate, **options):
        fitted.append(max(markets))
        return plain(markets, *arguments, **options)

    monkeypatch.setattr(mf, "estimate", estimate)
    table = rolling(study, "tu", keys)
    assert sorted(set(fitted)) == ["2000", "2001", "2002", "2003", "2006"]
    for row in table.itertuples():
        origin, target = study.markets[row.origin], study.markets[row.year]
        free = mf.parameter_free(origin, target.men, target.women)
        assert row.forecast == pytest.approx(free.couples.sum(), rel=1e-7)


def test_a_projections_interval_comes_from_the_errors_at_its_horizon(tmp_path):
    study = study_of(tmp_path, tables(range(2000, 2017), [2017, 2028], shock=0.1), [2017, 2028])
    rows = baseline_rows(study)
    past, ahead = views.rolling(study, rows), views.projections(study, rows)
    assert set(past["horizon"]) == {*map(str, range(1, 11)), "12"}
    # Five forecasts of twelve years each, a year apart, span 16 years.
    for row, freedom in zip(ahead.itertuples(), (16, 16 / 12), strict=True):
        errors = np.log1p(past[past["horizon"] == row.horizon]["total_error"])
        factor = np.exp(stats.t.ppf(0.975, freedom) * np.sqrt(np.mean(errors**2)))
        assert [row.lower, row.upper] == pytest.approx(
            row.forecast * np.array([1 / factor, factor])
        )
        assert row.past_forecasts == len(errors)


@pytest.mark.parametrize("ahead", [1, 3])
def test_the_interval_covers_a_random_walk(ahead):
    rng, held = np.random.default_rng(5), []
    dated = [DatedMarket(str(t), [], "", str(t), t) for t in range(12 + ahead)]
    groups = Groups(pd.DataFrame({"group": range(400)}), np.eye(400, dtype=bool)[:, None])
    # Each group is a replication.
    paths, backtest = np.exp(rng.normal(0, 0.05, (len(dated), 400)).cumsum(axis=0)), Backtest()
    for t in range(12 - ahead):
        backtest.add(dated[t], dated[t + ahead], paths[t], paths[t + ahead])
    past = backtest.errors(dated[11], dated[-1])
    rows = select(projection_rows(groups, Forecast(paths[[11]], 0), past), measure="marriages")
    held = (rows["lower"] < paths[-1]) & (paths[-1] < rows["upper"])
    assert 0.92 <= held.mean() <= 0.99


def test_a_formula_can_have_a_trend(tmp_path):
    keys = {"formula": "I(abs(husband_age - wife_age)) + I(year - 2000):I(wife_age - 20)"}
    study = study_of(tmp_path, tables(range(2000, 2004), trend=0.05, kind="tu"), **keys)
    problem = Problem(study, "symmetric", keys | {"own": []})
    assert_allclose(problem.estimate(problem.family("tu")).theta, [-3, -0.2, 0.01], atol=1e-7)
    assert problem.estimate(problem.family("tu_flexible")).deviance < 1e-6
    # The first origin has one year, and so no trend to estimate.
    assert rolling(study, "tu", keys)["forecast"].notna().all()


def test_a_fit_that_fails_at_one_origin_leaves_the_other_forecasts(tmp_path, caplog):
    keys = {"formula": "scale(year):wife_age"}
    table = rolling(study_of(tmp_path, tables(range(2000, 2003)), **keys), "tu", keys)
    assert table["forecast"].isna().tolist() == [True, True, False]
    assert "must be finite" in table["note"][0] and "no forecast from 2000" in caplog.text


def test_totals_are_for_the_last_period_that_the_scenario_changes(tmp_path):
    study = study_of(tmp_path, two_places([2000, 2001, 2002], shock=0.1))
    rule = {"markets": {"year": {"to": 2001}}, "supplies": [{"sex": "male", "factor": 0.9}]}
    scenario = configured_scenario(study, rule, None)
    policy = Policy.of(study, study.singles.assign(counterfactual=scenario.supplies), scenario.t)
    assert (policy.period, policy.pooled.changed) == ("2001", ["2001, N", "2001, S"])
    problem = Problem(study, "symmetric", SETTINGS)
    fit = problem.estimate(problem.family("tu"))
    rows = select(Measuring(study, policy).of({"tu": fit})[0], market=None, outcome="observed")
    assert set(rows["period_of_total"]) == {"2001"}
    couples = study.markets["2001, N"].couples + study.markets["2001, S"].couples
    men = study.singles.query("year == 2001 and sex == 'male'")["available"].sum()
    rate = select(rows, analysis="rates", sex="male", group="total")["estimate"][0]
    alike = select(rows, measure="same_share")["estimate"][0]
    assert [rate, alike] == pytest.approx(
        [1000 * couples.sum() / men, couples.trace() / couples.sum()]
    )

    changes = select(decompose(study, "tu", fit), measure="change").set_index("market")["estimate"]
    totals = {name: market.couples.sum() for name, market in study.markets.items()}
    assert len(changes) == 4
    assert changes["2002, S"] == pytest.approx(totals["2002, S"] - totals["2000, S"])


def test_the_elasticity_is_given_with_and_without_trends_and_leaves_out_runs(tmp_path):
    study = study_of(tmp_path, two_places(range(2000, 2004), kind="tu"))
    clusters = runs_of_periods(study.time)
    assert clusters["2000, N"] == clusters["2001, N"] and len(set(clusters.values())) == 4
    table = views.supply_elasticity(elasticity_rows(study))
    assert table["trends"].fillna("").tolist() == ["", "age", "", "age"]
    assert_allclose(table[["estimate", "lower", "upper"]], 0.5, atol=1e-7)


def test_a_type_that_a_projected_period_lacks_is_warned_of(tmp_path):
    singles, marriages = made_up(age=[20, 25])
    singles = pd.concat([singles.assign(year=2019), singles.assign(year=2020)])
    given = {"marriages": marriages.assign(year=2019)}
    given["markets"] = {"by": ["year"], "time": "year", "project": [2020]}
    assert not warnings(read(tmp_path, singles, **given))
    (warning,) = warnings(read(tmp_path, singles[:-1], **given))
    assert "had none in 2020, such as the women with age 25" in warning
