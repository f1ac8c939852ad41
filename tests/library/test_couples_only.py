"""TU estimated on couples alone."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, special

import matchfn as mf
from library.simulated import BASIS, MEN, WOMEN, numerical_se

TERMS, THETA = BASIS[..., 1:], np.array([1.5, -3.0])
WIVES = WOMEN * MEN.sum() / WOMEN.sum()
FAMILY, TRUE = mf.TU.linear(TERMS), mf.TU(TERMS @ THETA)
SAMPLE = mf.simulate(TRUE, MEN, WIVES, singles=False)


def test_the_estimate_is_a_log_linear_model_with_both_margins():
    fit = mf.estimate(SAMPLE, FAMILY, singles=False)
    counts = SAMPLE.couples

    def misfit(values):
        logs = TERMS @ values[:2] / 2 + values[2:7, None] + values[7:]
        return -(counts * (logs - special.logsumexp(logs))).sum() / counts.sum()

    peer = optimize.minimize(misfit, np.zeros(11), tol=1e-9, jac="3-point")
    assert fit.converged
    assert_allclose(fit.theta, peer.x[:2], atol=1e-5)
    assert fit.loglik == pytest.approx(-peer.fun * counts.sum(), abs=1e-5)
    assert (np.abs(fit.theta - THETA) < 4 * fit.se).all()
    assert (fit.identified, fit.sample_size, fit.unidentified) == (2, counts.sum(), [])
    assert_allclose(fit.matching.couples.sum(axis=0), counts.sum(axis=0))
    assert "phi[1]" in fit.summary()


def test_singles_are_ignored_and_a_matrix_will_do():
    with_singles = mf.solve(mf.TU(BASIS @ [-2, *THETA]), MEN, WOMEN)
    for data in (with_singles, with_singles.couples):
        assert_allclose(mf.estimate(data, FAMILY, singles=False).theta, THETA, atol=1e-7)


def test_the_terms_that_margins_absorb_are_named_and_change_nothing_else():
    x, y = np.indices((5, 4))
    basis = np.dstack([BASIS, x**2, x - 2 * y, x > y, x <= y])
    names = ["constant", "product", "gap", "his", "signed", "older", "not older"]
    with pytest.warns(mf.IdentificationWarning, match=r"constant\], phi\[his\], phi\[signed\]"):
        fit = mf.estimate(SAMPLE, mf.TU.linear(basis).named(names), singles=False)
    plain = mf.estimate(SAMPLE, mf.TU.linear(basis[..., [1, 2, 5]]), singles=False)
    assert fit.unidentified == [f"phi[{name}]" for name in [names[0], *names[3:]]]
    assert np.isnan(fit.se[[0, 3, 4, 5, 6]]).all()
    assert_allclose([fit.theta[1:3], fit.se[1:3]], [plain.theta[:2], plain.se[:2]], rtol=1e-5)
    assert_allclose(fit.matching.couples, plain.matching.couples, rtol=1e-6)
    assert fit.identified == 3


def test_the_standard_errors_are_those_of_moving_each_count():
    fit = mf.estimate(mf.solve(TRUE, MEN, WIVES, singles=False), FAMILY, singles=False)

    def results(fit):
        men = fit.observed.men * [0.5, 0.8, 1, 1, 2]
        scenario = men * fit.observed.households / men.sum(), fit.observed.women
        sorting = mf.sorting(fit, range(5), range(4), *scenario)
        return fit.effect(*scenario, groups=np.eye(5, 4)), sorting.fitted, sorting.change

    def statistic(fit):
        effect, *sorting = results(fit)
        return np.concatenate([fit.theta, effect.change, *(each.value for each in sorting)])

    stated = np.concatenate([fit.se, *(each.se for each in results(fit))])
    assert_allclose(stated, numerical_se(fit, statistic), rtol=5e-3)


def test_the_sampling_designs_and_the_bootstrap():
    plain = mf.estimate(SAMPLE, FAMILY, singles=False)
    weighted = mf.Sampling.of_households(4 * SAMPLE.couples, np.zeros(5), np.zeros(4))
    for sampling in (mf.Sampling(SAMPLE.households / 4), weighted):
        fit = mf.estimate(SAMPLE, FAMILY, singles=False, sampling=sampling)
        assert_allclose(fit.se, 2 * plain.se, rtol=0.02)
    assert_allclose(mf.bootstrap(fit, draws=30).std(axis=0), fit.se, rtol=0.4)


def test_a_formula_on_a_table_with_an_unmarried_type_and_an_empty_term():
    x, y = np.indices((5, 4))
    couples = SAMPLE.couples * (x != 2) * (x - y != 4)
    table = {"husband_age": x.ravel(), "wife_age": y.ravel(), "marriages": couples.ravel()}
    market = mf.Market.from_frames(None, pd.DataFrame(table))
    formula = mf.TU.formula("abs(husband_age - wife_age) + I(1 * (husband_age - wife_age == 4))")
    with pytest.warns(mf.IdentificationWarning):
        fit = mf.estimate(market, formula, singles=False)
    assert fit.coefficients()["status"].tolist() == ["collinear", "estimated", "infinite"]
    assert ((fit.couples()["fitted"] == 0) == (couples.ravel() == 0)).all()
    assert np.isfinite(mf.sorting(fit, "age").fitted.se).all()


def test_what_couples_alone_cannot_give():
    for family, words in (
        (mf.ETU.linear(TERMS), "use TU"),
        (mf.CSW.linear(TERMS, men_exponent=None), "men_exponent acts through the singles"),
    ):
        with pytest.raises(mf.InputError, match=words):
            mf.estimate(SAMPLE, family, singles=False)
    with pytest.raises(mf.InputError, match="without singles defines no welfare"):
        mf.welfare(mf.estimate(SAMPLE, FAMILY, singles=False))
