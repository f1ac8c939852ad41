"""Ordinary uses that must give the right number, or else say what is wrong."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import BASIS, MEN, NOISY, WOMEN, sampled

TU = mf.TU.linear(BASIS)


@pytest.fixture(scope="module")
def joint():
    truth = mf.solve(mf.TU(BASIS @ [-3, 1, -2]), MEN, WOMEN)
    return mf.estimate({seed: sampled(truth, seed) for seed in range(6)}, TU)


def test_arrays_that_are_refilled_after_the_fit_do_not_change_it():
    basis, couples, exponents = BASIS.copy(), NOISY.couples.copy(), np.full((5, 4), 0.4)

    def fitted():
        observed = mf.Matching(couples, NOISY.single_men, NOISY.single_women)
        return mf.estimate(observed, mf.CSW.linear(basis, men_exponent=exponents))

    def answers(fit):
        return [*fit.se, *fit.effect(0.9 * MEN, WOMEN, anchored=True).change]

    fit, expected = fitted(), answers(fitted())
    basis **= 2
    couples *= 0.5
    exponents += 0.2
    assert_allclose(answers(fit), expected)


def test_the_bootstrap_of_one_market_draws_all_that_share_its_parameters(joint):
    one = joint.markets[2]
    assert mf.bootstrap(one, draws=60).std(axis=0) == pytest.approx(one.se, rel=0.3)
    assert_allclose(mf.refit(one, one.observed).theta, one.theta, atol=1e-6)


def test_a_joint_fit_gives_supplies_and_states_by_market(joint):
    men, women = joint.supplies({1: 0.9 * MEN}, {})
    assert_allclose(men[1], 0.9 * MEN)
    assert_allclose(women[1], joint.observed[1].women)
    assert_allclose(
        joint.state(men, women)[1].couples, joint.counterfactual(men, women)[1].couples.ravel()
    )


def test_arguments_that_couples_alone_have_no_use_for_are_named():
    with pytest.warns(UserWarning, match="no use for own or start"):
        mf.estimate(NOISY, mf.TU.linear(BASIS[..., 1:]), singles=False, own=["a"], start=[0, 0])


def test_a_counterfactual_column_is_not_ignored_in_silence():
    singles = pd.DataFrame({"sex": ["male", "female"], "age": 20, "available": [90, 80]})
    marriages = pd.DataFrame({"husband_age": [20], "wife_age": 20, "marriages": 30})
    fit = mf.estimate(mf.Market.from_frames(singles, marriages), mf.TU.formula("1"))
    with pytest.warns(UserWarning, match="column counterfactual is not used"):
        fit.changes(singles.assign(counterfactual=[70, 80]))


def test_masked_counts_are_refused_unless_nothing_is_masked():
    with pytest.raises(mf.InputError, match="couples has masked entries"):
        mf.Matching(np.ma.masked_array([[3, 9]], [[False, True]]), [5], [4, 4])
    assert mf.Matching(np.ma.masked_array([[3, 9]]), [5], [4, 4]).households == 25
