"""Estimates of the heteroskedastic and nested logits: derivatives, recovery and standard errors."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import sparse

import matchfn as mf
from library.simulated import (
    BASIS,
    MEN,
    NOISY,
    SHAPE,
    WOMEN,
    jacobian,
    log_likelihood,
    numerical_se,
)
from matchfn.likelihood.nested import Nested

PHI = [-2.0, 1.5, -3.0]
HIS, HERS = np.linspace(0, 1, 5)[:, None], np.column_stack([np.ones(4), np.linspace(0, 1, 4)])
NESTS = {"women_nests": ["a", "b", "a", "b"], "men_nests": [0, 0, 1, 1, 1]}
FAMILIES = {
    "scales": (
        mf.Heteroskedastic.linear(BASIS, log_sigma=HIS, log_tau=HERS),
        [*PHI, 0.4, -0.3, 0.5],
    ),
    "known sigma": (
        mf.Heteroskedastic.linear(BASIS, sigma=[1, 2, 1, 0.5, 1], log_tau=HERS),
        [*PHI, -0.3, 0.5],
    ),
    "nests": (mf.NestedLogit.linear(BASIS, **NESTS), [*PHI, 0.5, 0.8, 0.7, 0.4]),
    "fixed nests": (mf.NestedLogit.linear(BASIS, rho=0.4, delta=[0.9, 0.2], **NESTS), PHI),
    "some nests": (
        mf.NestedLogit.linear(
            sparse.csr_array(BASIS.reshape(20, 3)),
            women_nests=[0, 0, 1, 1],
            rho=[0.6, None],
            delta=None,
        ),
        [*PHI, 0.5, 0.7],
    ),
}
FEWER_MEN = MEN * [0.7, 0.8, 1, 1, 1]


def assert_exact_derivatives(observed, family, theta):
    likelihood = Nested(observed, family)

    def expansion(theta):
        return likelihood.expand(likelihood.solved(theta))

    here = expansion(theta)
    gradient = jacobian(lambda at: log_likelihood(observed, family.model(at, SHAPE)), theta)
    assert_allclose(here.gradient, gradient, atol=1e-6 * np.abs(gradient).max())
    hessian = jacobian(lambda at: expansion(at).gradient, theta, 1e-4)
    assert_allclose(-here.information, hessian, atol=1e-6 * np.abs(hessian).max())


@pytest.mark.parametrize("name", FAMILIES)
def test_the_gradient_and_the_hessian_away_from_the_maximum(name):
    family, theta = FAMILIES[name]
    assert_exact_derivatives(NOISY, family, np.array(theta))


def test_the_nested_derivatives_where_a_type_is_absent():
    present = np.arange(5) != 3
    observed = mf.Matching(
        NOISY.couples * present[:, None], NOISY.single_men * present, NOISY.single_women
    )
    assert_exact_derivatives(observed, FAMILIES["nests"][0], np.array(FAMILIES["nests"][1]))


@pytest.mark.parametrize("method", ["nested", "mpec"])
@pytest.mark.parametrize("name", FAMILIES)
def test_the_parameters_are_recovered(name, method):
    family, theta = FAMILIES[name]
    model = family.model(theta, SHAPE)
    exact = mf.estimate(mf.solve(model, MEN, WOMEN), family, method)
    assert_allclose(exact.theta, theta, atol=1e-6)
    fit = mf.estimate(mf.simulate(model, MEN, WOMEN, 10_000_000), family, method)
    assert fit.converged
    assert (np.abs(fit.theta - theta) < 4 * fit.se).all()
    assert fit.se.max() < 0.03


@pytest.mark.parametrize("name", ["scales", "nests"])
def test_the_standard_errors_are_those_of_moving_each_count(name):
    family, theta = FAMILIES[name]
    fit = mf.estimate(mf.solve(family.model(theta), MEN, WOMEN), family)

    def results(fit):
        scenario = fit.observed.men * FEWER_MEN / MEN, fit.observed.women
        return fit.effect(*scenario), mf.welfare(fit, *scenario).change

    def statistic(fit):
        effect, welfare = results(fit)
        return np.concatenate([fit.theta, effect.change, welfare.value])

    stated = np.concatenate([fit.se, *(each.se for each in results(fit))])
    assert_allclose(stated, numerical_se(fit, statistic), rtol=5e-3)


def test_a_nested_effect_has_the_right_gradient_where_t_closes_a_pair():
    family, theta = FAMILIES["nests"]
    t = np.linspace(0, 2, 20).reshape(SHAPE)
    fit = mf.evaluate(NOISY, family, theta)
    tangent = (state := fit.state(FEWER_MEN, WOMEN, t)).tangent

    def total(theta, men=FEWER_MEN):
        return mf.solve(family.model(theta), men, WOMEN, t=t, tolerance=1e-13).couples.sum()

    in_theta, in_supplies = state.gradients([tangent.couples])
    assert_allclose(in_theta[:, 0], jacobian(total, np.array(theta)), rtol=1e-6)
    in_men = jacobian(lambda men: total(theta, men), FEWER_MEN, 0.1)
    assert_allclose(in_supplies[:5, 0], in_men, rtol=1e-6)


def test_the_parameters_have_names():
    assert FAMILIES["nests"][0].names[3:] == ["rho[a]", "rho[b]", "delta[0]", "delta[1]"]
    assert FAMILIES["some nests"][0].names[3:] == ["rho[1]", "delta"]
    assert FAMILIES["scales"][0].names[3:] == ["log_sigma[0]", "log_tau[0]", "log_tau[1]"]


def test_a_scale_that_is_not_fixed_is_said_and_has_no_standard_error():
    with pytest.warns(mf.IdentificationWarning, match="the scale is not fixed"):
        free = mf.Heteroskedastic.linear(BASIS, log_sigma=np.hstack([HIS, 1 - HIS]), log_tau=HERS)
    fit, fixed = mf.estimate(NOISY, free), mf.estimate(NOISY, FAMILIES["scales"][0])
    assert fit.loglik == pytest.approx(fixed.loglik, abs=1e-5)
    assert fit.status[:6] == ["flat"] * 6
    assert fit.se[6] == pytest.approx(fixed.se[5], rel=1e-3)


def test_nest_parameters_that_a_saturated_basis_absorbs_are_warned_of():
    fit = mf.estimate(NOISY, mf.NestedLogit.linear(sparse.eye_array(20), **NESTS))
    with pytest.warns(mf.IdentificationWarning, match=r"rho\[a\]|delta\[0\]"):
        assert not fit.effect(FEWER_MEN, WOMEN, groups=np.eye(5, 4)).identified.any()


def test_data_from_tu_leave_the_nest_parameters_at_one():
    fit = mf.estimate(mf.solve(mf.TU(BASIS @ PHI), MEN, WOMEN), FAMILIES["nests"][0])
    assert_allclose(fit.theta, [*PHI, 1, 1, 1, 1], atol=1e-5)


def test_whatever_its_nests_the_nested_logit_has_tus_elasticity():
    assert mf.evaluate(NOISY, *FAMILIES["nests"]).men_elasticity == pytest.approx(0.5)


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mf.Heteroskedastic.linear(BASIS, log_sigma=HERS), "log_sigma is for 4 types"),
        (lambda: mf.Heteroskedastic.linear(BASIS, log_tau=HERS, tau=2), "both tau and log_tau"),
        (lambda: mf.NestedLogit.linear(BASIS, men_nests=[0, 1]), "men_nests is for 2 types"),
        (lambda: mf.NestedLogit.linear(BASIS, rho=[None] * 3, **NESTS), "has 2 nests"),
    ],
)
def test_families_that_do_not_fit_their_basis_are_refused(make, words):
    with pytest.raises(mf.InputError, match=words):
        make()


def test_a_scale_that_would_vanish_stops_at_its_limit():
    men_bind = mf.solve(mf.Heteroskedastic(BASIS @ PHI, 1, 0.01), MEN, WOMEN)
    fit = mf.estimate(men_bind, mf.Heteroskedastic.linear(BASIS, log_tau=np.ones(4), limit=20))
    assert (fit.converged, fit.status[3]) == (True, "bound")
    assert_allclose(fit.model.tau, 1 / 20)
