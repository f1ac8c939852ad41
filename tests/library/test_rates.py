"""Marriages per 1,000 available."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import (
    BASIS,
    EXACT,
    MEN,
    NOISY,
    WOMEN,
    households,
    matching_of,
    numerical_se,
    sampled,
)

TU = mf.TU.linear(BASIS)
RATIOS = np.array([0.7, 0.8, 1, 1.3, 1])
# All men, the first two types of them, and one type of women.
GROUPS = np.array([[1] * 5 + [0] * 4, [1, 1] + [0] * 7, np.eye(9)[7]])


def counts(matching):
    """Each group's people who marry, and who were available."""
    people = np.append(matching.men, matching.women)
    return GROUPS @ (people - matching.singles), GROUPS @ people


def by_hand(*matchings):
    married, people = np.sum([counts(each) for each in matchings], axis=0)
    return 1000 * married / people


def test_an_observed_rate_is_a_binomial_share_even_under_a_model_with_no_errors():
    fit = mf.estimate(NOISY, mf.Dagsvik.linear(BASIS))
    found, (married, people) = mf.rates(fit, groups=GROUPS), counts(NOISY)
    share = married / people
    assert_allclose(found.observed.value, 1000 * share)
    assert_allclose(found.observed.se, 1000 * np.sqrt(share * (1 - share) / people))
    assert fit.no_se_reason and np.isnan(found.fitted.se).all()
    assert found.change is None


def test_from_two_sources_an_observed_rate_is_a_ratio_of_independent_counts():
    sampling = mf.Sampling.of_sources(3 * NOISY.couples, 40 * NOISY.men, 40 * NOISY.women)
    found = mf.rates(mf.estimate(NOISY, TU, sampling=sampling), groups=GROUPS).observed
    married, people = counts(NOISY)
    assert_allclose(found.se, found.value * np.sqrt(3 / married + 40 / people))


def test_a_counterfactual_rate_is_over_the_scenarios_own_people():
    fit, men = mf.estimate(NOISY, TU), NOISY.men * RATIOS

    def after(men):
        return by_hand(fit.counterfactual(men, NOISY.women))

    found, step = mf.rates(fit, men, groups=GROUPS), np.eye(5)[1]
    assert_allclose(found.counterfactual.value, after(men))
    assert_allclose(found.change.value, after(men) - by_hand(fit.matching))
    slopes = (after(men + step) - after(men - step)) / 2
    assert_allclose(found.supply_gradient[:, 1], slopes, rtol=1e-4)


def test_the_standard_errors_are_those_of_moving_each_count():
    family, theta = mf.ETU.linear(BASIS, kappa=0.7), [-2.0, 1.0, -1.0, -1.5, 0.2, -2.0]
    fit = mf.evaluate(mf.solve(family.model(theta), MEN, WOMEN), family, theta)
    # A fifth of the first type of men moves to the last.
    moves = np.eye(5) + 0.2 * np.outer([-1, 0, 0, 0, 1], np.eye(5)[0])

    def results(fit):
        scenario = {"men": moves @ fit.observed.men, "jacobians": (moves, np.eye(4))}
        found = mf.rates(fit, **scenario, t=1 + np.eye(5, 4), groups=GROUPS)
        return found.observed, found.fitted, found.counterfactual, found.change

    moved = numerical_se(fit, lambda fit: np.concatenate([e.value for e in results(fit)]))
    assert_allclose(np.concatenate([e.se for e in results(fit)]), moved, rtol=5e-3)


@pytest.mark.filterwarnings("error")
def test_a_group_with_nobody_is_blank_and_leaves_the_others_alone():
    fit = mf.estimate(sampled(mf.solve(mf.TU(-3), MEN * [0, 1, 1, 1, 1], WOMEN)), TU)
    found = mf.rates(fit, men=fit.observed.men * [1, 0, 1, 1, 1])
    for each, blank in [(found.observed, [0]), (found.fitted, [0]), (found.change, [0, 1])]:
        assert np.flatnonzero(np.isnan(each.value)).tolist() == blank
        assert np.flatnonzero(~(each.se > 0)).tolist() == blank
    assert found.names[5] == "women of type 0"


def test_one_market_among_many_has_the_errors_that_it_has_beside_them():
    """Asked for alone, its variance takes a shorter way."""
    markets = {seed: sampled(EXACT, seed) for seed in range(6)}
    designs = {seed: mf.Sampling.of_dispersion(each, 1 + seed) for seed, each in markets.items()}
    fit = mf.estimate(markets, TU, own=["0"], sampling=designs)
    men = markets[2].men * RATIOS
    whole, alone = mf.rates(fit, {2: men}), mf.rates(fit.markets[2], men)
    for outcome in ("observed", "fitted", "counterfactual", "change"):
        assert_allclose(getattr(whole, outcome).se[18:27], getattr(alone, outcome).se)
    pooled = mf.rates(fit, {2: men}, groups=np.tile(GROUPS, 6))
    after = fit.matching | {2: fit.markets[2].counterfactual(men)}
    assert_allclose(pooled.observed.value, by_hand(*markets.values()))
    assert_allclose(pooled.counterfactual.value, by_hand(*after.values()))


def test_what_has_no_rates_is_refused():
    with pytest.raises(mf.InputError, match="no marriage rates"):
        mf.rates(mf.estimate(NOISY.couples, mf.TU.linear(BASIS[..., 1:]), singles=False))
    with pytest.raises(mf.InputError, match="give a Fit"):
        mf.rates(NOISY)
    with pytest.raises(mf.InputError, match="each of the 9 types"):
        mf.rates(mf.estimate(NOISY, TU), groups=[1, 1])


LATER = mf.solve(mf.TU(BASIS @ [-3.5, 1, -2]), 0.3 * MEN * [2, 0.5, 1, 3, 1], 0.2 * WOMEN)
YEARS = {"first": mf.solve(mf.TU(BASIS @ [-3, 1, -2]), MEN, WOMEN), "later": LATER}


def test_the_decomposition_adds_up_and_moves_the_first_markets_surplus():
    markets = {name: sampled(market) for name, market in YEARS.items()}
    fit = mf.estimate(markets, TU, own=["0"])
    found = mf.decompose_rates(fit, "first", "later", groups=GROUPS)
    first, later = fit.markets["first"], markets["later"]
    moved = mf.solve(first.model, later.men, later.women)
    assert_allclose(found["change"].value, by_hand(later) - by_hand(markets["first"]))
    assert_allclose(found["supplies"].value, by_hand(moved) - by_hand(first.matching))
    assert_allclose(found["supplies"].value + found["surplus"].value, found["change"].value)


def test_the_errors_of_the_decomposition_are_those_of_moving_each_count():
    fit = mf.estimate(YEARS, TU, own=["0"])

    def parts(fit, field="value"):
        found = mf.decompose_rates(fit, "first", "later", groups=GROUPS)
        return np.concatenate([getattr(each, field) for each in found.values()])

    here, variance = parts(fit), 0
    for name, market in YEARS.items():
        counts = households(market)
        for index, count in enumerate(counts):
            moved = counts * (1 + 1e-3 * (np.arange(len(counts)) == index))
            moved = matching_of(moved * counts.sum() / moved.sum())
            variance += (parts(mf.refit(fit, YEARS | {name: moved})) - here) ** 2 / (1e-6 * count)
    assert_allclose(parts(fit, "se"), np.sqrt(variance), rtol=5e-3)


def test_from_two_sources_the_errors_are_the_spread_over_samples():
    rng = np.random.default_rng(5)

    def draw(market):
        """Each record of a marriage has a weight of 2, and each of a person a weight of 10."""
        people = (10 * rng.poisson(side / 10) for side in (market.men, market.women))
        return mf.Matching.from_supplies(2 * rng.poisson(market.couples / 2), *people)

    def results(fit):
        first = fit.markets["first"]
        change = mf.rates(first, first.observed.men * RATIOS, groups=GROUPS).change
        return [change, *mf.decompose_rates(fit, "first", "later", groups=GROUPS).values()]

    sampling = {
        name: mf.Sampling.of_sources(2 * market.couples, 10 * market.men, 10 * market.women)
        for name, market in YEARS.items()
    }
    fit = mf.estimate(YEARS, TU, own=["0"], sampling=sampling)
    samples = ({name: draw(market) for name, market in YEARS.items()} for _ in range(100))
    refits = (mf.estimate(each, TU, own=["0"], start=fit.theta) for each in samples)
    draws = [[each.value for each in results(refit)] for refit in refits]
    # The spread of 100 draws is itself known to 7%.
    assert_allclose([each.se for each in results(fit)], np.std(draws, axis=0), rtol=0.2)


@pytest.mark.filterwarnings("error")
def test_people_with_no_surplus_in_the_first_market_count_under_surplus():
    basis = np.eye(5)[:, None, :].repeat(4, axis=1)
    markets = YEARS | {"first": mf.solve(mf.TU(-3), MEN * [0, 1, 1, 1, 1], WOMEN)}
    fit = mf.estimate(markets, mf.TU.linear(basis), own=list("01234"))
    found = mf.decompose_rates(fit, "first", "later", groups=[*GROUPS, np.eye(9)[0]])
    moved = mf.solve(mf.TU(-3), LATER.men * [0, 1, 1, 1, 1], LATER.women)
    expected = by_hand(moved) - by_hand(markets["first"])
    assert_allclose(found["supplies"].value[:3], expected, rtol=1e-6)
    assert (found["surplus"].se[:3] > 0).all()
    assert [name for name, each in found.items() if np.isfinite(each.value[3])] == ["later"]


def test_a_decomposition_needs_two_markets_with_the_same_types():
    with pytest.raises(mf.InputError, match="two or more"):
        mf.decompose_rates(mf.estimate(NOISY, TU), "first", "later")
    with pytest.raises(mf.InputError, match="choose two of 'first', 'later'"):
        mf.decompose_rates(mf.estimate(YEARS, TU), "first", "last")
    smaller = mf.Matching([[5.0]], [9], [9])
    families = {"first": mf.TU.linear(BASIS[..., :1]), "later": mf.TU.linear(np.ones((1, 1, 1)))}
    with pytest.raises(mf.InputError, match="different types"):
        mf.decompose_rates(mf.estimate(YEARS | {"later": smaller}, families), "first", "later")


def test_a_later_market_may_list_its_types_in_another_order():
    def market(name, rows):
        counts = YEARS[name]
        singles = pd.DataFrame(
            {"sex": ["male"] * 5 + ["female"] * 4, "age": [*range(5), *range(4)]}
        )
        singles["available"] = np.append(counts.men, counts.women)
        marriages = pd.DataFrame(np.ndindex(5, 4), columns=["husband_age", "wife_age"])
        marriages["marriages"] = counts.couples.ravel()
        return mf.Market.from_frames(singles.iloc[rows], marriages)

    def parts(rows):
        markets = {"first": market("first", range(9)), "later": market("later", rows)}
        fit = mf.estimate(markets, mf.TU.formula("abs(husband_age - wife_age)"))
        return [(e.value, e.se) for e in mf.decompose_rates(fit, "first", "later").values()]

    assert_allclose(parts([2, 0, 4, 1, 3, 6, 8, 5, 7]), parts(range(9)), rtol=1e-6)
