"""The moves of the search: steps on a bound, and moves of an indicator's breakpoint."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import BASIS, NOISY, indicator_basis, sampled
from matchfn.optimize.settings import NewtonSettings
from matchfn.optimize.subproblem import Subproblem
from matchfn.search.annealing import annealed
from matchfn.search.breakpoints import GapTable, beyond_valleys, other_peaks
from matchfn.search.crossover import cross
from matchfn.search.factors import find_factors
from matchfn.search.local import LocalSearch
from matchfn.search.multistart import Multistart
from matchfn.search.pool import Pool, highest_first
from matchfn.search.restarts import median_filtered_gap
from matchfn.search.settings import Schedule


def test_no_step_pushes_kappa_through_the_bound_it_is_on():
    family = mf.ETU.linear(BASIS, kappa=None).bounded(kappa=(0.1, 0.6))
    fit, tempted = mf.estimate(NOISY, family, random_starts=0), 0
    for shake in np.random.default_rng(0).normal(0, 0.03, (40, 6)):
        point = fit.likelihood.solved(np.append(fit.theta[:-1] + shake, 0.6))
        local = Subproblem(fit.likelihood, point, NewtonSettings())
        # The gradient leads inward, and yet Newton's step leads out.
        if local.free[-1] and local.model.within(1, 1e-6, local.settings).move[-1] > 0:
            tempted += 1
            step = local.within(1, 1e-6)
            assert len(step.move) == 6
            assert local.attempt(step)[1] == pytest.approx(1, abs=0.2)
    assert tempted


@pytest.fixture(scope="module")
def kinked():
    rng = np.random.default_rng(0)
    family = mf.ETU.linear(indicator_basis(9), kappa=0.1)
    theta = rng.normal(0, 0.4, family.size) - 3 * (np.arange(family.size) % (family.size // 2) == 0)
    observed = sampled(mf.solve(family.model(theta), *rng.uniform(1e6, 2e6, (2, 9))))
    fit = mf.estimate(observed, family, start=theta)
    return fit, LocalSearch(fit.likelihood)


def held_gain(fit, theta):
    """Σ μ̂·Δlog M and the marriages as a share of the fit's, with the singles held."""
    moved = fit.likelihood.at(theta, fit.point.log_singles)
    gain = np.sum(fit.observed.couples * (moved.log_couples - fit.point.log_couples))
    return gain, moved.couples.sum() / fit.point.couples.sum()


def test_the_tabulated_function_is_the_models(kinked):
    gap = np.linspace(-30, 30, 1001)
    expected = -0.1 * np.logaddexp(gap / 0.2, -gap / 0.2)
    found = GapTable(kinked[0].point)(gap.astype(np.float32))
    assert_allclose(found - found[500], expected - expected[500], atol=1e-4)


@pytest.mark.parametrize("seed", range(3))
def test_annealing_brings_a_stray_indicator_off_its_plateau(kinked, seed):
    """Newton's method cannot: there the likelihood does not depend on the slack side."""
    fit, local = kinked
    shares = fit.point.men_elasticities.reshape(9, 9)
    husband = 1 + np.argmax(np.minimum(shares, 1 - shares).sum(axis=1)[1:])
    theta = fit.theta + 30 * (np.arange(fit.family.size) == husband)
    with np.errstate(all="ignore"):
        stray = local.run(fit.likelihood, theta).point
        levels, rng = find_factors(local.starts, fit.family), np.random.default_rng(seed)
        theta = annealed(local, stray, levels, GapTable(stray), Schedule(1, 1), rng)
        back = local.run(fit.likelihood, theta).point
    assert stray.value < fit.point.value - 100
    assert back.value == pytest.approx(fit.point.value, abs=local.resolution)


@pytest.mark.parametrize("mirrored", [False, True])
def test_a_crossover_of_two_faulty_maxima_has_the_faults_of_neither(kinked, mirrored):
    fit, local = kinked
    # In so small a market most faults spread to every indicator. These two stay apart.
    husbands = (3, 4)
    multistart = Multistart(local, np.random.default_rng(0))
    with np.errstate(all="ignore"):
        strays = [
            local.run(fit.likelihood, fit.theta + 30 * (np.arange(fit.family.size) == each)).point
            for each in husbands
        ]
        if mirrored:
            strays[0] = fit.likelihood.solved(local.starts.mirror(strays[0]))
        pool = cross(multistart, Pool(fit.likelihood, highest_first(strays)), "the other", *strays)
    assert max(point.value for point in strays) < fit.point.value - 100
    assert pool.best.value == pytest.approx(fit.point.value, abs=local.resolution)
    assert [start.role for start in multistart.record] == ["local"]


def test_smoothing_brings_back_a_stray_level_and_leaves_a_trend(kinked):
    fit, local = kinked
    husbands = np.arange(9).repeat(9)
    with np.errstate(all="ignore"):
        theta = local.starts.with_gap(fit.likelihood, fit.point, husbands + 20 * (husbands == 4))
        stray = fit.likelihood.at(theta, fit.point.log_singles)
        gap = median_filtered_gap(Multistart(local, np.random.default_rng(0)), stray, window=3)
    assert_allclose(gap, np.array([0, 1, 2, 3, 5, 6, 6, 7, 8])[husbands], atol=1e-6)


def test_a_cold_annealing_keeps_the_marriages_and_the_fit(kinked):
    fit, local = kinked
    levels, rng = find_factors(local.starts, fit.family), np.random.default_rng(0)
    with np.errstate(all="ignore"):
        theta = annealed(local, fit.point, levels, GapTable(fit.point), Schedule(0.1, 1), rng)
    gain, marriages = held_gain(fit, theta)
    assert not np.array_equal(theta, fit.theta)
    assert gain > -50 and marriages == pytest.approx(1, abs=1e-4)


def test_other_peaks_lie_beyond_a_valley():
    heights = np.array([-3, -9, -0.2, -0.3, 0, -5, -1, -4, -4])
    assert beyond_valleys(heights, 4, depth=0.5) == [0, 6]
    assert beyond_valleys(heights, 4, depth=0.05) == [0, 2, 6]


def test_a_peak_foretells_its_move_and_that_keeps_the_marriages(kinked):
    fit, local = kinked
    # A stray indicator has a peak where it came from.
    theta = fit.theta + 3 * (np.arange(fit.family.size) == 3)
    with np.errstate(all="ignore"):
        shaken = mf.evaluate(fit.observed, fit.family, local.run(fit.likelihood, theta).point.theta)
        levels = find_factors(local.starts, fit.family)
        peaks = other_peaks(local, shaken.point, levels, GapTable(shaken.point))
    gains, marriages = np.transpose([held_gain(shaken, shaken.theta + move) for _, move in peaks])
    assert_allclose(gains, [gain for gain, _ in peaks], rtol=0.01, atol=1)
    assert_allclose(marriages, 1, rtol=1e-5)
