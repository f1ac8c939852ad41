"""Variances against dense formulas, against refits to perturbed data, and against the bootstrap."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import BASIS, EXACT, NOISY, THETA, households, jacobian, matching_of

FREE = mf.ETU.linear(BASIS, kappa=None)
RNG = np.random.default_rng(11)
# Moves a fifth of the first men to the next type, as the aid moves people to college.
SHIFT = np.eye(5) + 0.2 * np.outer([-1, 1, 0, 0, 0], [1, 0, 0, 0, 0])
FACTOR = RNG.uniform(0.9, 1.2, (5, 4))
GROUPS = np.stack([np.ones((5, 4)), np.eye(5, 4)])


def changes(fit):
    after = fit.counterfactual(SHIFT @ fit.observed.men, 0.9 * fit.observed.women, FACTOR)
    return np.tensordot(GROUPS, after.couples - fit.matching.couples)


def effect(fit):
    supplies = SHIFT @ fit.observed.men, 0.9 * fit.observed.women
    return fit.effect(*supplies, FACTOR, groups=GROUPS, jacobians=(SHIFT, 0.9 * np.eye(4)))


def test_the_covariance_is_theorem_4_with_its_sign_corrected():
    def log_frequencies(theta, supplies):
        counts = households(mf.solve(FREE.model(theta), *np.split(supplies, [5]), tolerance=1e-13))
        return np.log(counts / counts.sum())

    pi = households(EXACT) / EXACT.households
    margins = np.array([np.append((m := matching_of(one)).men, m.women) for one in np.eye(29)]).T
    zeta = margins @ pi
    in_theta = jacobian(lambda theta: log_frequencies(theta, zeta), THETA)
    in_zeta = jacobian(lambda supplies: log_frequencies(THETA, supplies), zeta, 1e-7)
    inverse = np.linalg.inv(in_theta.T @ np.diag(pi) @ in_theta)
    spread = inverse @ in_theta.T @ np.diag(pi) @ in_zeta @ margins
    expected = inverse + spread @ (np.diag(pi) - np.outer(pi, pi)) @ spread.T

    fit = mf.evaluate(EXACT, FREE, THETA, sampling=mf.Sampling(size=5000))
    assert_allclose(fit.cov, expected / 5000, rtol=1e-5, atol=1e-8)
    assert not np.allclose(expected, inverse, rtol=1e-3)


@pytest.mark.parametrize("separate", [False, True])
def test_the_sandwich_is_the_delta_method_on_refits_of_a_wrong_model(separate):
    counts = households(NOISY)
    if separate:
        counts[20:] = np.append(NOISY.men, NOISY.women)
    squares = counts * RNG.uniform(1, 50, 29)
    parts = squares[:20].reshape(5, 4), squares[20:25], squares[25:]
    sampling = (mf.Sampling.of_sources if separate else mf.Sampling.of_households)(*parts)
    fit = mf.estimate(NOISY, mf.ETU.linear(BASIS, kappa=5.0), sampling=sampling, random_starts=0)

    rival = mf.estimate(NOISY, mf.TU.linear(BASIS), sampling=sampling)

    def statistics(counts):
        observed = matching_of(counts)
        if separate:
            observed = mf.Matching.from_supplies(observed.couples, counts[20:25], counts[25:])
        scaled = matching_of(households(observed) * NOISY.households / observed.households)
        again = mf.refit(fit, scaled)
        gap = again.loglik - mf.refit(rival, scaled).loglik
        return np.array([*again.theta, *changes(again), gap])

    slopes = jacobian(statistics, counts, 1e-3 * counts)
    expected = slopes @ np.diag(squares) @ slopes.T
    assert_allclose(fit.cov, expected[:6, :6], rtol=1e-3, atol=1e-6)
    assert_allclose(effect(fit).change, changes(fit), rtol=1e-9)
    assert_allclose(effect(fit).se, np.sqrt(np.diag(expected)[6:8]), rtol=1e-3)
    assert fit.inference.gap_variance(rival.inference) == pytest.approx(expected[8, 8], rel=1e-3)


def test_equal_weights_are_a_smaller_sample():
    squares = [7 * counts for counts in (EXACT.couples, EXACT.single_men, EXACT.single_women)]
    designs = mf.Sampling.of_households(*squares), mf.Sampling(size=EXACT.households / 7)
    weighted, sized = (mf.evaluate(EXACT, FREE, THETA, sampling=design) for design in designs)
    assert_allclose(weighted.cov, sized.cov, rtol=1e-6)
    assert_allclose(effect(weighted).se, effect(sized).se, rtol=1e-6)


@pytest.mark.parametrize(
    ("family", "sampling"),
    [
        (mf.ETU.linear(BASIS, kappa=0.7), mf.Sampling()),
        (
            mf.TU.linear(BASIS),
            mf.Sampling.of_sources(2 * NOISY.couples, 9 * NOISY.men, NOISY.women),
        ),
    ],
)
def test_the_delta_method_agrees_with_the_bootstrap(family, sampling):
    fit = mf.estimate(NOISY, family, sampling=sampling, random_starts=0)
    draws = mf.bootstrap(fit, lambda again: np.append(again.theta, changes(again)), 300, seed=1)
    # The standard deviation of 300 draws has a relative error of 4%.
    assert_allclose(draws.std(axis=0), np.append(fit.se, effect(fit).se), rtol=0.13)


@pytest.mark.parametrize(
    ("family", "reason"),
    [
        (mf.Dagsvik.linear(BASIS), "not homogeneous"),
        (mf.CobbDouglas.linear(BASIS, men_exponent=None), "not homogeneous"),
        (mf.Dynamic.linear(BASIS, discount=0.9, divorce=0.1), "other types' singles"),
    ],
)
def test_a_model_outside_the_theorem_says_so_and_offers_the_bootstrap(family, reason):
    fit = mf.estimate(NOISY, family, random_starts=0)
    with pytest.raises(mf.NoStandardErrors, match=f"{reason}.*bootstrap"):
        _ = fit.se
    assert reason in fit.summary() and np.isnan(effect(fit).se).all()
    assert np.all(mf.bootstrap(fit, changes, draws=4).std(axis=0) > 0)


def test_ntu_has_standard_errors_unless_both_sides_bind_in_some_cell():
    basis = np.dstack([np.ones((4, 4)), np.abs(np.subtract.outer(range(4), range(4)))])
    family, theta = mf.NTU.linear(basis), [-1, -0.5, -1, -0.5]
    men = np.array([1e3, 2e3, 3e3, 4e3])
    smooth, kinked = (
        mf.evaluate(mf.solve(family.model(theta), men, women), family, theta)
        for women in (1.1 * men, men)
    )
    assert np.isfinite(smooth.se).all()
    with pytest.raises(mf.NoStandardErrors, match=r"at a kink in 4 cells.*bootstrap"):
        _ = kinked.se
