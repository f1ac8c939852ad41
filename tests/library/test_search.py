"""The optimiser on an Objective of the test's own, and the search among maxima."""

from types import SimpleNamespace

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import matchfn as mf
from library.simulated import indicator_basis, sampled
from matchfn.optimize.settings import NewtonSettings
from matchfn.optimize.trust_region import maximize


class Rosenbrock:
    """Minus Rosenbrock's function, with no constraints and no market."""

    unit = 1.0

    def __init__(self, upper=np.inf):
        self.bounds = np.full(4, -np.inf), np.array([upper, *[np.inf] * 3])

    def solved(self, theta):
        return SimpleNamespace(theta=theta, value=-optimize.rosen(theta))

    def expand(self, point):
        return SimpleNamespace(
            gradient=-optimize.rosen_der(point.theta),
            information=optimize.rosen_hess(point.theta),
            predict=lambda theta, earlier=None: self.solved(theta),
            second_order_error=lambda trial: np.zeros(4),
            estimate_gain=lambda trial: np.nan,
            complete=lambda trial, exact=False: trial,
            merit=lambda trial: (trial.value - point.value, 0.0),
        )

    def metric(self, point):
        return np.eye(4)

    def linear_pairs(self, point):
        return None

    def restored(self, point):
        return point


@pytest.mark.parametrize("upper", [np.inf, 0.5])
def test_the_trust_region_needs_only_an_objective(upper):
    objective = Rosenbrock(upper)
    found = maximize(objective, objective.solved(np.zeros(4)), 1e-14, 100, NewtonSettings())
    bounds = optimize.Bounds(*objective.bounds)
    peer = optimize.minimize(
        optimize.rosen, np.zeros(4), jac=optimize.rosen_der, bounds=bounds, tol=1e-15
    )
    assert found.converged
    assert_allclose(found.point.theta, peer.x, atol=1e-6)


def market(seed, types=10):
    """Older husbands are favoured, which the symmetric basis can only give to the utility gap."""
    gap = np.subtract.outer(range(types), range(types))
    rng = np.random.default_rng(seed)
    phi = (
        -5
        - 0.6 * np.abs(gap)
        + 0.8 * np.exp(-0.8 * np.abs(gap - 1))
        + rng.normal(0, 0.3, gap.shape)
    )
    return sampled(mf.solve(mf.TU(phi), *rng.uniform(2e4, 6e4, (2, types))), seed)


@pytest.fixture(scope="module")
def rugged():
    return mf.estimate(market(0), mf.ETU.linear(indicator_basis(10), kappa=0.1))


def test_restarts_are_never_independent(rugged):
    roles = {start.name: start.role for start in rugged.starts}
    around = [role for name, role in roles.items() if "restart" in name or "annealing" in name]
    assert (
        set(around) == {"local"} and roles["men bind"] == roles["seeded start 1"] == "independent"
    )


def test_the_unit_of_the_counts_does_not_change_the_search(rugged):
    seen = rugged.observed
    shares = mf.Matching(
        *(2.0**-20 * a for a in (seen.couples, seen.single_men, seen.single_women))
    )
    fit = mf.estimate(shares, rugged.family)
    assert fit.loglik * 2**20 == pytest.approx(rugged.loglik, abs=0.1)


def test_ntu_takes_over_the_starts_of_a_fit_that_competed_where_it_would(rugged):
    ntu = mf.estimate(rugged.observed, mf.NTU.linear(indicator_basis(10)), neighbours=[rugged])
    independent = [[s for s in fit.starts if s.role == "independent"] for fit in (ntu, rugged)]
    assert independent[0] == independent[1] and ntu.converged and ntu.steps < rugged.steps
    assert ntu.loglik >= mf.evaluate(ntu.observed, ntu.family, rugged.theta).loglik


def test_the_other_maxima_are_maxima_that_fit_nearly_as_well_and_answer_otherwise():
    fits = [
        mf.estimate(market(seed), mf.ETU.linear(indicator_basis(10), kappa=3.0))
        for seed in range(3)
    ]
    pairs = [(fit, other) for fit in fits for other in fit.maxima]
    assert pairs
    for fit, other in pairs:
        assert other.converged and other.mirror is not None
        assert mf.refit(other, fit.observed).loglik == pytest.approx(other.loglik, abs=0.01)
        assert 0 <= fit.loglik - other.loglik < 15 * fit.deviance / (100 - fit.family.size)
        assert abs(fit.men_elasticity - other.men_elasticity) > 0.03


def test_the_paths_of_modules_that_have_moved_give_the_same_objects(rugged):
    from matchfn.models.design import Design
    from matchfn.optimize.multistart import Start

    assert Start is mf.optimize.multistart.Start is mf.Start
    assert isinstance(rugged.family.design("alpha"), Design)
