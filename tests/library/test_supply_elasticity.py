"""The elasticity from supplies, against known models and a plain Poisson regression."""

import numpy as np
import pandas as pd
import pytest
from scipy import stats

import matchfn as mf

SHAPE = (4, 3)
MEAN_AGE = np.add.outer(np.arange(4.0), np.arange(3.0)) / 2


def markets(count=5, elasticity=0.3, noise=0.0, slope=0.0, seed=0):
    """Any surplus, with a constant and a slope in age for each market, and noise in each cell."""
    rng = np.random.default_rng(seed)
    surplus, found = rng.normal(-2, 1, SHAPE), {}
    for name in range(count):
        men, women = (1e5 * np.exp(rng.normal(0, 0.3, size)) for size in SHAPE)
        own = rng.normal(0, 0.3) + slope * np.log(men[-1] / men[0]) * MEAN_AGE
        t = np.exp(surplus + own + rng.normal(0, noise, SHAPE))
        found[name] = mf.solve(mf.CSW(0, elasticity), men, women, t=t)
    return found


def regression(panel, instrumented=False):
    """Poisson's moment conditions, with a dummy for every pair and market, by Newton's method."""
    each = list(panel.values())
    counts = np.ravel([m.couples for m in each])
    ratio = np.ravel([np.log(np.divide.outer(m.single_men, m.single_women)) for m in each])
    supplies = np.ravel([np.log(np.divide.outer(m.men, m.women)) for m in each])
    offset = np.ravel([np.tile(np.log(m.single_women), SHAPE[0]) for m in each])
    pairs = np.tile(np.eye(12), (len(each), 1))
    dummies = np.column_stack([pairs, np.repeat(np.eye(len(each)), 12, axis=0)[:, 1:]])
    x = np.column_stack([ratio, dummies])
    z = np.column_stack([supplies, dummies]) if instrumented else x
    theta = np.linalg.lstsq(x, np.log(counts) - offset)[0]
    for _ in range(20):
        mean = np.exp(offset + x @ theta)
        theta += np.linalg.solve(z.T * mean @ x, z.T @ (counts - mean))
    return theta[0]


@pytest.mark.parametrize("elasticity", [0.05, 0.5, 0.9])
def test_no_surplus_biases_it(elasticity):
    found = mf.supply_elasticity(markets(elasticity=elasticity))
    assert [found.estimate, found.lower, found.upper] == pytest.approx(3 * [elasticity], abs=1e-7)


@pytest.mark.parametrize("instrumented", [False, True])
def test_it_is_the_regression_with_dummies_and_its_jackknife(instrumented):
    panel = markets(noise=0.2)
    found = mf.supply_elasticity(panel, instrumented=instrumented, level=0.9)
    others = [regression({k: m for k, m in panel.items() if k != n}, instrumented) for n in panel]
    half = stats.t.ppf(0.95, 4) * np.sqrt(4 / 5 * np.sum((others - np.mean(others)) ** 2))
    expected = regression(panel, instrumented) + np.array([0, -half, half])
    assert [found.estimate, found.lower, found.upper] == pytest.approx(expected, abs=1e-7)
    assert f"90% interval {found.lower:.3g}" in repr(found)


def test_clusters_are_left_out_together():
    panel = markets(6, noise=0.2)
    found = mf.supply_elasticity(panel, clusters={name: name // 2 for name in panel})
    others = [regression({k: m for k, m in panel.items() if k // 2 != run}) for run in range(3)]
    assert (found.clusters, found.se) == (3, pytest.approx(np.sqrt(2 * np.var(others))))
    assert mf.supply_elasticity(markets(60, noise=0.2)).clusters == 50


def test_trends_take_out_tastes_that_move_with_the_supplies():
    panel = markets(slope=0.3)
    assert abs(mf.supply_elasticity(panel).estimate - 0.3) > 0.05
    for trends in (MEAN_AGE, np.dstack([1e6 * MEAN_AGE, MEAN_AGE + 1, 0 * MEAN_AGE])):
        assert mf.supply_elasticity(panel, trends=trends).estimate == pytest.approx(0.3, abs=1e-7)


def labelled(matching, ages=(0, 1, 2, 3)):
    types = {"sex": ["male"] * 4 + ["female"] * 3, "age": [*ages, 0, 1, 2]}
    singles = pd.DataFrame(types).assign(available=[*matching.men, *matching.women])
    cells = pd.MultiIndex.from_product([ages, range(3)], names=["husband_age", "wife_age"])
    marriages = cells.to_frame(index=False).assign(marriages=matching.couples.ravel())
    return mf.Market.from_frames(singles, marriages)


def test_labelled_markets_take_a_formula_and_must_have_the_same_types():
    panel = {name: labelled(market) for name, market in markets(slope=0.3).items()}
    found = mf.supply_elasticity(panel, trends="I(husband_age + wife_age)")
    assert found.estimate == pytest.approx(0.3, abs=1e-7)
    with pytest.raises(mf.InputError, match="'odd' has other types"):
        mf.supply_elasticity(panel | {"odd": labelled(panel[0], ages=(0, 1, 2, 9))})


def test_empty_types_pairs_and_markets_are_left_out():
    rng, model = np.random.default_rng(1), mf.CSW(0, 0.7)
    t, panel = np.where(MEAN_AGE == 0, 0, 0.1), {}
    for name in range(4):
        men = rng.uniform(1e3, 5e3, 4) * (np.arange(4) != name)
        panel[name] = mf.solve(model, men, rng.uniform(1e3, 5e3, 3), t=t)
    panel["nobody marries"] = mf.Matching(np.zeros(SHAPE), np.ones(4), np.ones(3))
    assert mf.supply_elasticity(panel).estimate == pytest.approx(0.7, abs=1e-7)


def test_two_markets_give_an_estimate_and_say_why_there_is_no_interval():
    found = mf.supply_elasticity(markets(2))
    assert found.estimate == pytest.approx(0.3) and np.isnan([found.lower, found.upper]).all()
    assert "three or more markets" in repr(found)


def tastes_alone(spread):
    rng, men, women = np.random.default_rng(2), np.full(4, 1e4), np.full(3, 1e4)
    return {
        name: mf.solve(
            mf.TU(rng.normal(-1, 0.5, (4, 1)) + np.zeros(SHAPE)),
            name * men * np.exp(rng.normal(0, spread, 4)),
            women,
        )
        for name in (1, 2, 3)
    }


def test_singles_that_differ_by_taste_alone_are_no_evidence():
    with pytest.raises(mf.InputError, match="supplies do not differ"):
        mf.supply_elasticity(tastes_alone(0))
    with pytest.warns(mf.IdentificationWarning, match="the supplies explain only"):
        mf.supply_elasticity(tastes_alone(0.005))


@pytest.mark.parametrize(
    ("given", "options", "message"),
    [
        (markets(1), {}, "two or more markets"),
        (markets(2) | {"x": [[1]]}, {}, "'x' is a list"),
        (markets(2), {"trends": np.ones((3, 4))}, "trends has shape"),
        (markets(2), {"clusters": {0: "a"}}, "clusters is for"),
        (markets(2), {"clusters": ["a", "b"]}, "clusters is a list"),
        (markets(2), {"level": 95}, "level is 95"),
    ],
)
def test_bad_arguments(given, options, message):
    with pytest.raises(mf.InputError, match=message):
        mf.supply_elasticity(given, **options)


@pytest.mark.parametrize("clustered", [False, True])
def test_markets_that_say_nothing_do_not_narrow_the_interval(clustered):
    panel = markets(3, noise=0.2)
    padded = dict.fromkeys("abc", mf.Matching(np.zeros(SHAPE), np.ones(4), np.ones(3))) | panel
    found = mf.supply_elasticity(padded, clusters={n: n for n in padded} if clustered else None)
    expected = mf.supply_elasticity(panel)
    assert (found.clusters, found.lower) == pytest.approx((3, expected.lower))


def test_a_frame_of_trends_is_aligned_by_its_labels():
    panel = {name: labelled(market) for name, market in markets(slope=0.3).items()}
    trends = pd.DataFrame(MEAN_AGE).rename_axis(index="age", columns="age").iloc[[2, 0, 3, 1]]
    assert mf.supply_elasticity(panel, trends=trends).estimate == pytest.approx(0.3, abs=1e-7)


def test_trends_may_use_only_the_covariates_that_all_markets_have_alike():
    panel = {}
    for name, market in markets(slope=0.3).items():
        singles, marriages = labelled(market).to_frames()
        marriages = marriages.assign(mean=MEAN_AGE.ravel(), mean_wage=MEAN_AGE.ravel() ** name)
        panel[name] = mf.Market.from_frames(singles, marriages)
    assert mf.supply_elasticity(panel, trends="mean").estimate == pytest.approx(0.3, abs=1e-7)
    with pytest.raises(mf.InputError, match="mean_wage, which is missing or differs"):
        mf.supply_elasticity(panel, trends="mean_wage")
