"""The moves of the search: steps on a bound, and moves of an indicator's breakpoint."""

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import BASIS, NOISY, indicator_basis, sampled
from matchfn.optimize.breakpoints import Scan, factors, other_peaks
from matchfn.optimize.local import LocalSearch
from matchfn.optimize.refinement import Refinement
from matchfn.optimize.trust_region import _Subproblem


def test_no_step_pushes_kappa_through_the_bound_it_is_on():
    family = mf.ETU.linear(BASIS, kappa=None).bounded(kappa=(0.1, 0.6))
    fit, tempted = mf.estimate(NOISY, family, random_starts=0), 0
    for shake in np.random.default_rng(0).normal(0, 0.03, (40, 6)):
        point = fit.likelihood.solved(np.append(fit.theta[:-1] + shake, 0.6))
        local = _Subproblem(fit.likelihood, point)
        # The gradient leads inward, and yet Newton's step leads out.
        if local.free[-1] and local.model.within(1, 1e-6).move[-1] > 0:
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


def test_a_scan_foretells_its_moves_and_they_keep_the_marriages(kinked):
    fit, local = kinked
    scans = [
        Scan(fit.point, each, fit.likelihood.counts) for each in factors(local.starts, fit.family)
    ]
    assert sum(len(scan.gains) for scan in scans) > 20
    for scan in scans:
        places = np.ndindex(scan.gains.shape)
        moves = [held_gain(fit, fit.theta + scan.move([row], [place])) for row, place in places]
        gains, marriages = np.transpose(moves)
        assert_allclose(gains, scan.gains.ravel(), atol=1e-10 * fit.observed.couples.sum())
        assert_allclose(marriages, 1, rtol=1e-10)


def test_other_peaks_lie_beyond_a_valley_and_come_highest_first():
    gains = np.array([-3, -9, -0.2, -0.3, 0, -5, -1, -4, -4])
    assert other_peaks(gains, 4, depth=0.5) == [6, 0]
    assert other_peaks(gains, 4, depth=0.05) == [2, 6, 0]


@pytest.mark.parametrize("seed", range(5))
def test_a_perturbation_moves_some_breakpoints_at_a_small_loss(kinked, seed):
    fit, local = kinked
    theta = Refinement(local).perturbed(fit.point, np.random.default_rng(seed))
    assert not np.array_equal(theta, fit.theta)
    indicators = sum(len(set(each.levels) - {-1}) for each in factors(local.starts, fit.family))
    assert held_gain(fit, theta)[0] > -20 * local.close * indicators
