"""Theorem 2's gradient and the exact Hessian, against finite differences."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import matchfn as mf
from library import zoo
from library.simulated import BASIS, NOISY, SHAPE, THETA, jacobian, log_likelihood
from matchfn.likelihood.expansion import Expansion
from matchfn.likelihood.nested import Nested

BOTH, PHI = THETA[:6] + 0.3, THETA[:3] + THETA[3:6]
FAMILIES = {
    "tu": (mf.TU.linear(BASIS), PHI),
    "ntu": (mf.NTU.linear(BASIS), BOTH),
    "etu": (mf.ETU.linear(BASIS, kappa=0.3), BOTH),
    "etu, large κ": (mf.ETU.linear(BASIS, kappa=1e3), BOTH),
    "etu, κ by cell": (mf.ETU.linear(BASIS, kappa=np.geomspace(0.2, 9, 20).reshape(SHAPE)), BOTH),
    "etu, κ free": (mf.ETU.linear(BASIS, kappa=None), np.append(BOTH, 1.4)),
    "etu, sparse": (mf.ETU.linear(sparse.eye_array(20, 3, k=-2)), BOTH),
    "harmonic": (mf.Harmonic.linear(BASIS), PHI),
    "dagsvik": (mf.Dagsvik.linear(BASIS), PHI - [8, 0, 0]),
    "csw": (mf.CSW.linear(BASIS, men_exponent=None), np.append(PHI, 0.3)),
    "cobb-douglas": (
        mf.CobbDouglas.linear(BASIS, men_exponent=None, women_exponent=None),
        np.append(PHI, [0.4, 0.7]),
    ),
    "dynamic": (mf.Dynamic.linear(BASIS, discount=0.9, divorce=0.1), PHI),
    "itu, numerical": (mf.ITU.linear(BASIS, distance=zoo.taxed), BOTH),
}


@pytest.mark.parametrize("name", FAMILIES)
def test_the_gradient_and_the_hessian_away_from_the_maximum(name):
    family, theta = FAMILIES[name]
    likelihood = Nested(NOISY, family)

    def expansion(theta):
        return Expansion(likelihood, likelihood.solved(theta))

    def value(theta):
        return log_likelihood(NOISY, family.model(theta, SHAPE))

    here = expansion(theta)
    assert likelihood.saturated + here.point.value == pytest.approx(value(theta), abs=1e-6)
    gradient = jacobian(value, theta)
    assert_allclose(here.gradient, gradient, atol=1e-6 * np.abs(gradient).max())
    hessian = jacobian(lambda theta: expansion(theta).gradient, theta, 1e-4)
    assert_allclose(-here.information, hessian, atol=1e-5 * np.abs(hessian).max())
