import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize, sparse

import matchfn as mf
from library.simulated import (
    BASIS,
    EXACT,
    MEN,
    NOISY,
    THETA,
    WOMEN,
    households,
    indicator_basis,
    log_likelihood,
    sampled,
)

FREE = mf.ETU.linear(BASIS, kappa=None)


@pytest.fixture(scope="module")
def free():
    return mf.estimate(NOISY, FREE)


@pytest.fixture(scope="module")
def by_age():
    """A market in which the basis spans u − v, so that the mirror is exact."""
    rng, basis = np.random.default_rng(5), indicator_basis(9)
    x, y = np.indices((9, 9))
    alpha, gamma = -2 - 0.3 * np.abs(x - y) + 0.1 * y, -1 - 0.2 * (x - y) ** 2 / 4 - 0.1 * x
    truth = mf.solve(mf.ETU(alpha, gamma, 1.0), *rng.uniform(1e5, 3e5, (2, 9)))
    return mf.estimate(sampled(truth), mf.ETU.linear(basis, kappa=1.0), random_starts=0)


def test_known_parameters_are_recovered_with_kappa(free):
    assert_allclose(mf.estimate(EXACT, FREE).theta, THETA, atol=1e-7)
    assert np.all(np.abs(free.theta - THETA) < 3.5 * free.se)


def test_no_general_optimiser_finds_more(free):
    def loss(theta):
        return free.loglik - log_likelihood(NOISY, FREE.model(theta))

    assert loss(free.theta) == pytest.approx(0, abs=1e-6)
    assert optimize.minimize(loss, THETA, method="L-BFGS-B", options={"eps": 1e-6}).fun > -1e-6


def test_the_criteria_count_every_parameter(free):
    counts = households(NOISY)
    assert free.aic == pytest.approx(14 - 2 * free.loglik, abs=1e-8)
    assert free.bic == pytest.approx(7 * np.log(counts.sum()) - 2 * free.loglik, abs=1e-8)
    saturated = counts @ np.log(counts / counts.sum())
    assert free.deviance == pytest.approx(2 * (saturated - free.loglik), abs=1e-6)
    small = mf.evaluate(NOISY, FREE, free.theta, sampling=mf.Sampling(size=500))
    assert small.bic == pytest.approx(7 * np.log(500) - 2 * free.loglik, abs=1e-6)


def test_a_sparse_basis_gives_the_dense_answer(free):
    family = mf.ETU.linear(sparse.coo_matrix(BASIS.reshape(20, 3)), kappa=None)
    assert_allclose(mf.estimate(NOISY, family).theta, free.theta, atol=1e-7)


@pytest.mark.parametrize("scale", [1e-9, 1e6])
def test_the_unit_of_the_masses_does_not_matter(free, scale):
    scaled = mf.Matching.from_supplies(
        scale * NOISY.couples, scale * NOISY.men, scale * NOISY.women
    )
    fit = mf.estimate(scaled, FREE, random_starts=0)
    assert_allclose(fit.theta, free.theta, atol=1e-6)
    assert_allclose(fit.se * np.sqrt(scale), free.se, rtol=1e-5)


def test_the_unit_of_the_basis_does_not_matter(free):
    units = np.array([1e-4, 1, 1e5])
    fit = mf.estimate(NOISY, mf.ETU.linear(BASIS * units, kappa=None), random_starts=0)
    assert_allclose(fit.theta * [*units, *units, 1], free.theta, atol=1e-6)
    assert_allclose(fit.se * [*units, *units, 1], free.se, rtol=1e-5)


def test_every_start_is_recorded_and_none_beats_the_fit(free):
    names = [start.name for start in free.starts]
    assert {"α = γ", "men bind", "women bind", "along κ"} <= set(names)
    assert {start.role for start in free.starts} >= {"independent", "continuation", "final"}
    assert max(start.loglik for start in free.starts) == pytest.approx(free.loglik, abs=1e-6)


def test_an_exact_mirror_fits_alike_and_predicts_otherwise(by_age):
    fit, mirror = by_age, by_age.mirror
    assert_allclose(mirror.matching.couples, fit.matching.couples, rtol=1e-5)
    assert fit.men_elasticity + mirror.men_elasticity == pytest.approx(1, abs=1e-5)
    assert fit.men_elasticity > 0.55
    assert fit.branches.distinct and fit.branches.indistinguishable
    assert "report both" in fit.summary()
    supplies = 0.9 * fit.observed.men, fit.observed.women
    assert fit.effect(*supplies).change < 1.1 * mirror.effect(*supplies).change < 0


def test_a_free_kappa_takes_over_a_better_fit_beyond_its_bounds():
    observed = mf.solve(mf.NTU(BASIS @ THETA[:3], BASIS @ THETA[3:6]), MEN, WOMEN)
    ntu = mf.estimate(observed, mf.NTU.linear(BASIS))
    bounded = mf.estimate(observed, FREE.bounded(kappa=(0.5, 10)), random_starts=0)
    assert (bounded.theta[-1], bounded.status[-1]) == (0.5, "bound")
    assert bounded.loglik < ntu.loglik - 1
    improved = mf.improve(bounded, [ntu])
    assert improved.loglik >= ntu.loglik and improved.theta[-1] == 0


def test_the_profile_is_the_best_fit_at_each_kappa_and_its_ends_are_critical(free):
    profile = mf.kappa_profile(free)

    def at(kappa):
        return mf.estimate(NOISY, mf.ETU.linear(BASIS, kappa=kappa), random_starts=0)

    assert profile.fits[10.0].loglik == pytest.approx(at(10.0).loglik, abs=1e-3)
    assert profile.lower < free.theta[-1] < profile.upper
    for end in (profile.lower, profile.upper):
        assert profile.likelihood_ratio(at(end)) == pytest.approx(3.8415, abs=0.05)


def test_a_search_that_is_cut_short_says_so():
    with pytest.warns(mf.ConvergenceWarning, match="still rising after 1 steps"):
        fit = mf.estimate(NOISY, FREE, start=[0, 0, 0, 0, 0, 0, 1], max_steps=1)
    assert not fit.converged and "NOT CONVERGED" in fit.summary()


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"method": "mpeg"}, "did you mean 'mpec'"),
        ({"start": [0, 0]}, "give 7 numbers"),
        ({"start": [0, 0, 0, 0, 0, 0, -1]}, "kappa = -1"),
        ({"sampling": mf.Sampling.of_households(np.ones((2, 2)), [1, 1], [1, 1])}, "shapes"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(mf.InputError, match=message):
        mf.estimate(NOISY, FREE, **arguments)


def test_a_basis_for_the_transposed_market_is_refused():
    with pytest.raises(mf.InputError, match="the market is 5 by 4"):
        mf.estimate(NOISY, mf.TU.linear(BASIS.transpose(1, 0, 2)))


def test_a_fit_frees_its_designs_with_no_help_from_the_collector():
    family = mf.TU.linear(np.eye(20).reshape(5, 4, 20))
    gc.disable()
    try:
        mf.estimate(NOISY, family)
        design = weakref.ref(family.basis)
        del family
        assert design() is None
    finally:
        gc.enable()
