"""Markets that break solvers, against closed forms and a root finder of unlimited precision."""

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import matchfn as mf
from library.hard_markets import exact_log_singles, hard_market
from matchfn.errors import ConvergenceError

ALPHA = np.array([[1.6, 3.2, 1.1], [2.9, 1.0, 3.1]])
GAMMA = np.array([[0.5, -1, 2], [0, 1.5, -0.5]])
UNEVEN = np.array([6, 7.2]), np.array([3.9, 5.2, 5.2])
BALANCED = np.array([6.0, 7]), np.array([3.0, 5, 5])
METHODS = ["auto", "newton", "ipfp"]
KAPPAS = [0, 0.001, 1, 1e6, np.inf, np.array([[0, 0.001, 1], [np.inf, 1e6, 0.1]])]


def assert_exact(model, men, women, method):
    """Only IPFP may decline, where its convergence is slower than geometric."""
    try:
        found = mf.solve(
            model, men, women, method, max_iterations=150 if method == "ipfp" else None
        )
    except ConvergenceError as error:
        assert method == "ipfp" and 'try method="auto"' in str(error)
        return False
    exact = exact_log_singles(model, men, women, found.log_singles)
    assert_allclose(found.log_singles, exact, rtol=0, atol=1e-7)
    assert_allclose(found.men, men, rtol=1.01e-10)
    assert_allclose(found.women, women, rtol=1.01e-10)
    return True


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kappa", KAPPAS, ids=["0", "0.001", "1", "1e6", "inf", "by cell"])
@pytest.mark.parametrize("shift", [40, 1500])
def test_shifted_surplus(shift, kappa, method):
    model = mf.ETU(ALPHA + shift / 2, GAMMA + shift / 2, kappa)
    solved = assert_exact(model, *UNEVEN, method)
    # With κ by cell, IPFP creeps across the range in which a type binds nowhere.
    assert solved or np.ndim(kappa)
    assert_exact(model, *BALANCED, method)


@pytest.mark.parametrize("method", ["auto", "newton"])
@pytest.mark.parametrize("phi", [-1500, 0, 40, 1500])
@pytest.mark.parametrize("types", [1, 120])
def test_balanced_sides_in_closed_form(types, phi, method):
    found = mf.solve(mf.TU(phi), np.ones(types), np.ones(types), method)
    assert_allclose(found.log_singles, -np.logaddexp(0, phi / 2 + np.log(types)), atol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kappa", [0, 0.001, 1, 1e6])
def test_one_type_a_side_in_closed_form(kappa, method):
    # With equal masses the singles are equal, and M is the singles times its value at one each.
    alpha, gamma = 0.3, 1.1
    loss = kappa * np.log1p(np.expm1((alpha - gamma) / kappa) / 2) if kappa else 0
    found = mf.solve(mf.ETU(alpha, gamma, kappa), [5], [5], method)
    assert_allclose(found.singles, 5 / (1 + np.exp(alpha - loss)), rtol=1e-9)


@pytest.mark.parametrize("between", [-np.inf, -300, 0])
def test_groups_that_barely_meet_each_get_their_own_singles(between):
    masses = np.array([1.0, 3, 1e-4, 1e4])
    phi = np.where(np.eye(4), [100, 150, 200, 1500], between)
    assert assert_exact(mf.TU(phi), masses, masses, "auto")


def test_the_last_bit_of_the_masses_counts():
    men, women = np.array([0.1, 0.2]), np.array([0.3])
    found = mf.solve(mf.TU(200), men, women)
    assert_allclose(found.single_men.sum(), 2.0**-55, rtol=1e-7)


@pytest.mark.parametrize(
    "model",
    [
        mf.Dagsvik(90 + ALPHA),
        mf.CobbDouglas(90 + ALPHA, 0.3, 0.6),
        mf.Dynamic(90 + ALPHA, 0.9, 0.1),
    ],
    ids=lambda model: type(model).__name__,
)
def test_other_functions_leave_as_many_men_single_as_women(model):
    found = mf.solve(model, *BALANCED)
    assert 0 < found.single_men.sum() < 1e-3
    assert_allclose(found.single_men.sum(), found.single_women.sum(), rtol=1e-7)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kappa", [0, 0.001, 1, np.inf])
def test_masses_across_eight_orders_of_magnitude(kappa, method):
    men, women = np.array([1e-4, 1e4]), np.array([3e3, 1, 1e-4])
    assert assert_exact(mf.ETU(ALPHA, GAMMA, kappa), men, women, method)


@pytest.mark.parametrize("scale", [1e-300, 1e300])
def test_the_unit_of_mass_does_not_matter(scale):
    scaled = mf.solve(mf.TU(ALPHA), scale * UNEVEN[0], scale * UNEVEN[1])
    assert_allclose(scaled.couples / scale, mf.solve(mf.TU(ALPHA), *UNEVEN).couples, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("kind", [lambda a, g: mf.TU(a + g), mf.NTU, lambda a, g: mf.ETU(a, g, 1)])
def test_types_with_no_mass_or_no_partner_drop_out(kind, method):
    rest = mf.solve(kind(ALPHA[:, 1:], GAMMA[:, 1:]), [6, 7.2], [5.2, 5.2])
    shunned = ALPHA.copy()
    shunned[:, 0] = -np.inf
    for alpha, mass in (ALPHA, 0), (shunned, 3.9):
        found = mf.solve(kind(alpha, GAMMA), [6, 7.2], [mass, 5.2, 5.2], method)
        assert_array_equal(found.couples[:, 0], 0)
        assert_allclose(found.single_women[0], mass, rtol=1e-10)
        assert_allclose(found.couples[:, 1:], rest.couples, rtol=1e-8)


@pytest.mark.parametrize("women", [[0, 0, 0], [1, 2, 3]])
def test_a_side_with_nobody(women):
    found = mf.solve(mf.TU(ALPHA), [0, 0], women)
    assert_array_equal(found.couples, 0)
    assert_allclose(found.single_women, women)


@pytest.mark.parametrize("first_seed", range(0, 240, 40))
def test_seeded_hard_markets(first_seed):
    for seed in range(first_seed, first_seed + 40):
        assert assert_exact(*hard_market(seed), "newton" if seed % 3 == 0 else "auto"), seed


def test_ipfp_solves_most_seeded_hard_markets_and_gets_none_wrong():
    assert sum(assert_exact(*hard_market(seed), "ipfp") for seed in range(1000, 1040)) > 20


@pytest.mark.parametrize("seed", range(56, 64))
def test_larger_hard_markets_balance_to_the_last_single(seed):
    model, men, women = hard_market(seed, most_types=30)
    found = mf.solve(model, men, women)
    assert_allclose(np.append(found.men, found.women), np.append(men, women), rtol=1.01e-10)
    excess = men.sum() - women.sum()
    his, hers = map(np.logaddexp.reduce, np.split(found.log_singles, [len(men)]))
    with np.errstate(divide="ignore"):
        sides = np.logaddexp([his, hers], np.log(np.maximum([-excess, excess], 0)))
    assert_allclose(*sides, rtol=0, atol=1e-7)
