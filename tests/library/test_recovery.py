"""Each model is estimated on its own exact equilibrium, and then used for a counterfactual."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import matchfn as mf
from library import zoo

RNG = np.random.default_rng(3)
BASIS = np.dstack([np.ones((5, 6)), RNG.normal(0, 0.7, (5, 6))])
ALPHA, GAMMA = np.array([-0.3, 0.8]), np.array([-0.6, -0.4])
K = zoo.changed(zoo.market(7, (5, 6)), alpha=BASIS @ ALPHA, gamma=BASIS @ GAMMA)
K.men_peers, K.women_peers = np.outer([0.3, 0.1], np.ones(5)), np.outer([0.1, 0.4], np.ones(6))
FACTOR = RNG.uniform(0.8, 1.3, (5, 6))
PHI, BOTH = ALPHA + GAMMA, np.append(ALPHA, GAMMA)

# The model, its family, and the true θ.
CASES = {
    "tu": ("tu", mf.TU.linear(BASIS), PHI),
    "peer_effects": (
        "peer_effects",
        mf.CobbDouglas.linear(BASIS, men_exponent=None, women_exponent=None),
        np.append(2 * PHI, [0.9, 0.6]) / 1.6,
    ),
    "csw": ("csw", mf.CSW.linear(BASIS, men_exponent=None), np.append(PHI, 0.3)),
    "ntu": ("ntu", mf.NTU.linear(BASIS), BOTH),
    "dagsvik": ("dagsvik", mf.Dagsvik.linear(BASIS), PHI),
    "itu": ("itu", mf.ITU.linear(BASIS, distance=zoo.taxed), BOTH),
    "etu": ("etu", mf.ETU.linear(BASIS, kappa=0.7), BOTH),
    "etu_free": ("etu", mf.ETU.linear(BASIS, kappa=None), np.append(BOTH, 0.7)),
    "harmonic": ("harmonic", mf.Harmonic.linear(BASIS), PHI),
    "dynamic": ("dynamic", mf.Dynamic.linear(BASIS, discount=0.95, divorce=0.02), PHI),
    "search": ("search", zoo.Search.linear(BASIS), PHI),
    "crowding": ("crowding", zoo.Crowding.linear(BASIS), PHI),
}


def log_likelihood(observed, couples):
    fitted = mf.Matching.from_supplies(couples, K.men, K.women)
    shares = np.append(fitted.couples, fitted.singles) / fitted.households
    return np.append(observed.couples, observed.singles) @ np.log(shares)


@pytest.mark.parametrize("method", ["nested", "mpec"])
@pytest.mark.parametrize("case", CASES)
def test_the_truth_and_its_counterfactual_are_recovered(case, method):
    name, family, theta = CASES[case]
    observed = mf.Matching.from_supplies(zoo.reference(name, K), K.men, K.women)
    fit = mf.estimate(observed, family, method, random_starts=0)
    assert fit.converged
    assert_allclose(fit.theta, theta, atol=1e-6)
    after = zoo.changed(K, men=K.men * [0.7, 1, 1, 1.2, 1])
    found = fit.counterfactual(after.men, after.women, FACTOR)
    assert_allclose(found.couples, zoo.reference(name, after, FACTOR), rtol=1e-6)


@pytest.mark.parametrize("method", ["nested", "mpec"])
@pytest.mark.parametrize("name", ["dagsvik", "harmonic", "dynamic", "search", "crowding"])
def test_on_noisy_data_the_estimate_is_the_peak_of_an_independent_likelihood(name, method):
    """Exact data would hide a wrong derivative, and the start is then the truth itself."""
    couples = zoo.reference(name, K) * np.random.default_rng(0).uniform(0.5, 1.1, (5, 6))
    observed = mf.Matching.from_supplies(couples, K.men, K.women)
    fit = mf.estimate(observed, CASES[name][1], method)

    def value(theta):
        market = zoo.changed(K, alpha=BASIS @ theta, gamma=0)
        return log_likelihood(observed, zoo.reference(name, market))

    assert fit.converged and fit.loglik == pytest.approx(value(fit.theta), abs=1e-8)
    for step in 1e-4 * np.eye(2):
        above, below = value(fit.theta + step), value(fit.theta - step)
        assert max(above, below) < fit.loglik and abs(above - below) / 2e-4 < 1e-6


def test_a_model_of_degree_2_is_estimated_on_masses():
    observed = mf.Matching.from_supplies(zoo.reference("dagsvik", K), K.men, K.women)
    large = mf.Matching(*(1e6 * masses for masses in vars(observed).values()))
    fit = mf.estimate(large, mf.Dagsvik.linear(BASIS))
    assert_allclose(fit.theta, PHI - [np.log(1e6), 0], atol=1e-7)


@pytest.mark.parametrize("name", ["tu", "dagsvik", "dynamic"])
def test_a_saturated_fit_gives_the_parameter_free_counterfactual(name):
    rng = np.random.default_rng(1)
    couples = rng.integers(1, 60, (3, 4)) * (np.arange(12).reshape(3, 4) != 5)
    observed = mf.Matching(couples, rng.integers(20, 90, 3), rng.integers(20, 90, 4))
    own = CASES[name][1]
    fit = mf.estimate(observed, own.kind.linear(np.eye(12).reshape(3, 4, 12), **own.fixed))
    change = observed.men * [0.8, 1, 1.1], observed.women, FACTOR[:3, :4]
    free = mf.parameter_free(observed, *change, model=fit.model)
    assert_allclose(free.couples, fit.counterfactual(*change).couples, rtol=1e-8)
    assert free.couples[1, 1] == 0


def test_mpec_reaches_the_nested_estimate_at_173_types():
    rng = np.random.default_rng(0)
    gaps = np.abs(np.subtract.outer(range(173), range(173))).ravel()
    family = mf.ETU.linear(sparse.eye_array(20, format="csr")[np.minimum(gaps // 4, 19)])
    theta = -np.append(4 + np.arange(20) / 5, 5 + np.arange(20) / 8)
    truth = mf.solve(family.model(theta, (173, 173)), *rng.lognormal(11, 1, (2, 173)))
    observed = mf.Matching(*map(rng.poisson, (truth.couples, truth.single_men, truth.single_women)))
    nested, mpec = (mf.estimate(observed, family, m, start=0 * theta) for m in ("nested", "mpec"))
    assert nested.converged and mpec.converged
    assert_allclose(mpec.theta, nested.theta, atol=1e-6)
    assert (np.abs(mpec.theta - theta) < 4 * mpec.se).all()
