"""Expected utility and the measures of sorting."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library import zoo
from library.simulated import BASIS, EXACT, MEN, NOISY, WOMEN, jacobian, numerical_se, sampled

PHI = np.array([[2.1, 2.2, 3.1], [2.9, 2.5, 2.6]])
SUPPLIES = [6, 7.2], [3.9, 5.2, 5.2]
RATIOS, HIS, HERS = np.array([0.7, 0.8, 1, 1, 1]), [0, 1, 1, 2, 4], [0, 1, 2, 4]


def test_the_reference_values_of_expected_utility():
    model = mf.Heteroskedastic(PHI, (1, 1.5), (0.5, 1, 2))
    men, women = mf.expected_utility(model, mf.solve(model, *SUPPLIES))
    assert_allclose([*men, *women], [2.630316, 3.421374, 1.453116, 1.661334, 3.166784], atol=6e-7)


@pytest.mark.parametrize(
    "make",
    [
        mf.TU,
        lambda phi: mf.CSW(phi, 0.3),
        lambda phi: mf.Heteroskedastic(phi, (1, 1.5), (0.5, 1, 2)),
        lambda phi: mf.NestedLogit(phi, (0, 0, 1), (0.6, 0.8), delta=0.7),
    ],
)
def test_with_transfers_total_welfare_rises_with_a_surplus_by_its_couples(make):
    """The envelope theorem, which no other unit or formula of utility would meet."""

    def total(phi):
        utilities = mf.expected_utility(make(phi), mf.solve(make(phi), *SUPPLIES))
        return sum(map(np.dot, utilities, SUPPLIES))

    step = 1e-4 * (np.arange(6).reshape(2, 3) == 4)
    slope = (total(PHI + step) - total(PHI - step)) / 2e-4
    assert slope == pytest.approx(mf.solve(make(PHI), *SUPPLIES).couples[1, 1], rel=1e-5)


@pytest.mark.parametrize("name", ["peer_effects", "dynamic", "search", "crowding"])
def test_a_model_that_defines_no_welfare_says_so(name):
    k = zoo.market(0)
    with pytest.raises(mf.InputError, match="defines no welfare"):
        mf.expected_utility(zoo.model(name, k), mf.solve(zoo.model(name, k), k.men, k.women))


def test_sorting_against_the_couples_one_by_one():
    counts = np.random.default_rng(0).integers(1, 30, (5, 4)) + 40 * np.equal.outer(HIS, HERS)
    his, hers = (
        np.repeat(a.ravel(), counts.ravel()) for a in np.meshgrid(HIS, HERS, indexing="ij")
    )
    same, random = (his == hers).mean(), np.equal.outer(his, hers).mean()
    most = sum(min((his == k).mean(), (hers == k).mean()) for k in HERS)
    differ = his[:, None] != his
    agree = (differ & np.outer(his == hers, his == hers)).sum()
    crossed = (differ & (his[:, None] == hers) & (hers[:, None] == his)).sum()
    assert mf.sorting_measures(counts, HIS, HERS) == pytest.approx(
        {
            "same_share": same,
            "same_ratio": same / random,
            "normalised": (same - random) / (most - random),
            "log_odds_ratio": np.log(agree / crossed),
            "correlation": np.corrcoef(his, hers)[0, 1],
            "mean_gap": (his - hers).mean(),
        }
    )


def test_measures_that_are_not_defined_are_nan():
    found = mf.sorting_measures([[3, 4], [0, 0]], [0.1, 0.3], [0.1, 0.3])
    assert [name for name in found if np.isnan(found[name])] == [
        "normalised",
        "log_odds_ratio",
        "correlation",
    ]
    with pytest.raises(mf.InputError, match="each of the 2 types of women"):
        mf.sorting_measures([[3, 4]], ["a"], ["a"])


@pytest.mark.parametrize(
    ("family", "theta"),
    [
        (mf.ETU.linear(BASIS, kappa=0.7), [-2.0, 1.0, -1.0, -1.5, 0.2, -2.0]),
        (mf.CSW.linear(BASIS, men_exponent=None), [-2.0, 1.5, -3.0, 0.3]),
    ],
)
def test_the_standard_errors_are_those_of_moving_each_count(family, theta):
    fit = mf.evaluate(mf.solve(family.model(theta), MEN, WOMEN), family, theta)
    groups = [[1] * 5 + [0] * 4, np.eye(9)[0], np.eye(9)[7]]

    def results(fit):
        scenario = {"men": fit.observed.men * RATIOS, "t": 1 + np.eye(5, 4)}
        both = mf.welfare(fit, **scenario, groups=groups), mf.sorting(fit, HIS, HERS, **scenario)
        return [
            both[1].observed,
            *(e for m in both for e in (m.fitted, m.counterfactual, m.change)),
        ]

    moved = numerical_se(fit, lambda fit: np.concatenate([e.value for e in results(fit)]))
    assert_allclose(np.concatenate([e.se for e in results(fit)]), moved, rtol=5e-3)


def test_welfare_by_type_and_its_gradient_in_the_supplies():
    fit = mf.estimate(NOISY, mf.TU.linear(BASIS))
    men = fit.observed.men * [0.7, 0, 1, 1, 1]

    def after(men):
        return np.concatenate(mf.expected_utility(fit.model, fit.counterfactual(men, NOISY.women)))

    found = mf.welfare(fit, men)
    assert_allclose(found.counterfactual.value, after(men))
    assert np.isnan(found.change.value).tolist() == (np.arange(9) == 1).tolist()
    kept, step = np.arange(9) != 1, np.eye(5)[0]
    slopes = (after(men + step) - after(men - step)) / 2
    assert_allclose(found.supply_gradient[kept, 0], slopes[kept], rtol=1e-4)
    frame = found.to_frame()
    assert frame.loc[("change", "men of type 0"), "lower"] > 0
    assert frame.loc[("change", "women of type 0"), "upper"] < 0
    assert mf.welfare(fit).change is None


def test_utility_in_a_unit_that_is_not_fixed_is_not_identified():
    with pytest.warns(mf.IdentificationWarning):
        family = mf.Heteroskedastic.linear(BASIS, np.ones((5, 1)), np.ones((4, 1)))
    fit = mf.estimate(NOISY, family)
    assert not mf.welfare(fit).fitted.identified.any()
    assert mf.sorting(fit, HIS, HERS).fitted.identified.all()


def test_several_markets_pool_their_couples_and_keep_their_types():
    markets = {"north": NOISY, "south": sampled(EXACT, 1)}
    fit = mf.estimate(markets, mf.NestedLogit.linear(BASIS, women_nests=[0, 0, 1, 1]))
    men = {"south": markets["south"].men * RATIOS}
    after = fit.matching["north"].couples + fit.counterfactual(men, {})["south"].couples
    pooled = mf.sorting(fit, HIS, HERS, men).counterfactual.value
    assert_allclose(pooled, list(mf.sorting_measures(after, HIS, HERS).values()))
    whole, south = mf.welfare(fit, men), mf.welfare(fit.markets["south"], men["south"])
    assert whole.names[9] == "men of type 0 in south"
    assert_allclose(whole.change.value, [0] * 9 + [*south.change.value], atol=1e-12)
    assert_allclose(whole.change.se[9:], south.change.se)


def test_a_free_kappa_that_has_adopted_ntu_has_its_welfare():
    theta = [-1, 0.5, -0.5, -2, 0.2, -0.3]
    free = mf.evaluate(NOISY, mf.ETU.linear(BASIS, kappa=None), [*theta, 0])
    found, ntu = (
        mf.welfare(fit) for fit in (free, mf.evaluate(NOISY, mf.NTU.linear(BASIS), theta))
    )
    assert_allclose(found.fitted.value, ntu.fitted.value)
    assert found.fitted.identified.tolist() == ntu.fitted.identified.tolist()


def test_pooled_sorting_from_two_sources_has_the_errors_of_moving_each_count():
    random = mf.solve(mf.TU(np.zeros((5, 4))), NOISY.men, NOISY.women)
    alike = mf.solve(mf.TU(3 * np.eye(5, 4) - 2), NOISY.men, NOISY.women)
    markets, variance = {"random": random, "alike": alike}, 0
    designs = {name: mf.Sampling.of_dispersion(market, 1.0) for name, market in markets.items()}
    for market, other in ((random, alike), (alike, random)):

        def pooled(counts, market=market, other=other):
            # Each market's households are held: its people, less one for each couple.
            scale = market.households / (counts[20:].sum() - counts[:20].sum())
            couples = scale * counts[:20].reshape(5, 4) + other.couples
            return np.array([*mf.sorting_measures(couples, HIS, HERS).values()])

        counts = np.concatenate([market.couples.ravel(), market.men, market.women])
        variance += jacobian(pooled, counts, 1e-4 * counts) ** 2 @ counts
    fit = mf.estimate(markets, mf.TU.linear(BASIS), sampling=designs)
    assert_allclose(mf.sorting(fit, HIS, HERS).observed.se, np.sqrt(variance), rtol=1e-5)


@pytest.mark.parametrize("missing", [None, np.nan, pd.NA])
def test_a_missing_level_is_no_level(missing):
    with pytest.raises(mf.InputError, match="a missing value"):
        mf.sorting_measures(np.ones((2, 2)), ["a", "b"], np.array(["a", missing], dtype=object))
