"""The solvers against reference values and the functions' plain formulas."""

from dataclasses import dataclass, replace

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import matchfn as mf
from matchfn.solvers.blocks import on_threads
from matchfn.solvers.equilibrium import safeguarded_newton
from matchfn.solvers.factored import Factored
from matchfn.solvers.newton import direction
from matchfn.solvers.system import System

ALPHA = np.array([[1.6, 3.2, 1.1], [2.9, 1.0, 3.1]])
GAMMA = np.array([[0.5, -1, 2], [0, 1.5, -0.5]])
MEN, WOMEN = np.array([6, 7.2]), np.array([3.9, 5.2, 5.2])
# Couples by rows. TU agrees with cupid_matching, NTU with mec, and all but κ = 0.001 with TraME.
REFERENCE = {
    np.inf: [1.2817187267, 1.8623905868, 2.4377553823, 2.1371648195, 2.4184796324, 2.1219932476],
    4: [1.4228950906, 1.4282117393, 2.6662290643, 1.9318677371, 2.7914560637, 1.7933449759],
    1: [1.7354568932, 0.7127058601, 2.9447115992, 1.4247717951, 3.4948825912, 1.2214833069],
    0.25: [1.8374551933, 0.4185383678, 2.9245663785, 1.1204021022, 3.8247693520, 0.9534989089],
    0.001: [1.7625994961, 0.3633495456, 2.9070489358, 1.0690706352, 3.8496483622, 0.8660558138],
    0: [1.7622647713, 0.3632587073, 2.9068651640, 1.0688676143, 3.8493017495, 0.8657516596],
}
METHODS = ["auto", "newton", "ipfp"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("model", "kappa"),
    [(mf.ETU(ALPHA, GAMMA, kappa), kappa) for kappa in REFERENCE]
    + [(mf.TU(ALPHA + GAMMA), np.inf), (mf.NTU(ALPHA, GAMMA), 0)],
)
def test_reference_equilibria(model, kappa, method):
    found = mf.solve(model, MEN, WOMEN, method)
    assert_allclose(found.couples.ravel(), REFERENCE[kappa], rtol=0, atol=1e-9)
    assert_allclose(found.men, MEN, rtol=1e-10)
    assert_allclose(found.women, WOMEN, rtol=1e-10)


def large_market(name):
    """Enough types for blocks, Krylov steps and the sampled start, beside the plain formula."""
    rng = np.random.default_rng(1)
    shape = (310, 430)
    alpha, gamma = rng.normal(-3, 1, (2, *shape))
    by_cell, by_woman = rng.uniform(0.3, 3, shape), rng.uniform(0.3, 0.7, (1, shape[1]))
    closed = np.where(rng.random(shape) < 0.3, -np.inf, alpha)

    def etu(alpha, kappa):
        def formula(a, b):
            p, q = alpha + np.log(a), gamma + np.log(b)
            return np.exp(-kappa * (np.logaddexp(-p / kappa, -q / kappa) - np.log(2)))

        return mf.ETU(alpha, gamma, kappa), formula

    markets = {
        "TU": (mf.TU(alpha), lambda a, b: np.exp(alpha / 2) * np.sqrt(a * b)),
        "TU, closed pairs": (mf.TU(closed), lambda a, b: np.exp(closed / 2) * np.sqrt(a * b)),
        "Dagsvik": (mf.Dagsvik(alpha), lambda a, b: np.exp(alpha) * a * b),
        "powers": (
            mf.CobbDouglas(alpha, 0.3, 0.9),
            lambda a, b: np.exp(alpha / 2) * a**0.3 * b**0.9,
        ),
        "powers by type": (
            mf.CobbDouglas(alpha, 0.5, by_woman),
            lambda a, b: np.exp(alpha / 2) * a**0.5 * b**by_woman,
        ),
        "NTU": (mf.NTU(alpha, gamma), lambda a, b: np.fmin(a * np.exp(alpha), b * np.exp(gamma))),
        "ETU": etu(alpha, 0.7),
        "ETU, overflowing": etu(3 * alpha, 0.01),
        "ETU, by cell": etu(alpha, by_cell),
        "ETU, closed pairs": etu(closed, 0.7),
    }
    return *markets[name], *(rng.uniform(1, 3, types) for types in shape)


@pytest.mark.parametrize(
    "name",
    ["TU", "TU, closed pairs", "Dagsvik", "powers", "powers by type", "NTU", "ETU"]
    + [f"ETU, {kind}" for kind in ("overflowing", "by cell", "closed pairs")],
)
@pytest.mark.parametrize("scaled", [False, True])
def test_large_markets_satisfy_the_plain_formula(name, scaled):
    model, formula, men, women = large_market(name)
    t = np.linspace(0.5, 1.5, len(men))[:, None] if scaled else 1
    found = mf.solve(model, men, women, t=t)
    couples = t * formula(found.single_men[:, None], found.single_women)
    assert_allclose(found.couples, couples, rtol=1e-12)
    assert_allclose(found.single_men + couples.sum(axis=1), men, rtol=1e-10)
    assert_allclose(found.single_women + couples.sum(axis=0), women, rtol=1e-10)


@pytest.mark.parametrize("method", METHODS)
def test_threads_do_not_change_a_bit(method):
    model, _, men, women = large_market("ETU")
    one, three = (mf.solve(model, men, women, method, threads=threads) for threads in (1, 3))
    assert_array_equal(one.couples, three.couples)
    assert_array_equal(one.singles, three.singles)


@pytest.mark.parametrize("name", ["TU, closed pairs", "NTU", "ETU", "ETU, closed pairs"])
def test_types_with_nobody_leave_a_large_market_as_if_they_were_not_listed(name):
    model, _, men, women = large_market(name)
    men[:5] = women[:7] = 0
    found = mf.solve(model, men, women)
    without = mf.solve(model.part(slice(5, None), slice(7, None)), men[5:], women[7:])
    assert_allclose(found.couples, np.pad(without.couples, [(5, 0), (7, 0)]), rtol=1e-7)


@pytest.mark.parametrize("name", ["powers", "powers by type", "NTU", "ETU", "ETU, closed pairs"])
def test_an_iterative_newton_step_solves_the_finite_differences(name):
    model, _, men, women = large_market(name)
    system = (Factored if Factored.suits(model) else System)(model, men, women)
    near = mf.solve(model, men, women).log_singles + 0.01 * np.sin(np.arange(sum(system.shape)))
    point = system.margins(near)
    # Without a matrix, a failure of the iterations cannot be hidden by a factorisation.
    step = direction(replace(point, matrix=None), 1e-10)
    above, below = (system.margins(near + h * step).residual for h in (1e-6, -1e-6))
    missed = (above - below) / 2e-6 + point.residual
    assert np.linalg.norm(missed) <= 1e-3 * np.linalg.norm(point.residual)


@pytest.mark.parametrize(("threads", "tasks"), [(1, 3), (2, 1), (2, 16), (3, 7), (8, 2)])
def test_threads_answer_in_order_and_pass_on_a_fault(threads, tasks):
    with on_threads(threads) as mapper:
        assert list(mapper(lambda task: task**2, range(tasks))) == [i**2 for i in range(tasks)]
        for faulty in range(tasks):
            with pytest.raises(ZeroDivisionError):
                list(mapper(lambda task: 1 / task, range(-faulty, tasks - faulty)))


def test_the_sampled_start_saves_steps():
    surplus = np.outer(np.linspace(0, 1, 320), np.linspace(0, 1, 480))
    market = mf.ETU(surplus, surplus, 0.7), np.ones(320), np.ones(480)
    assert mf.solve(*market).iterations <= mf.solve(*market, "newton").iterations - 3


def test_a_subclass_of_tu_is_solved_with_its_own_formula():
    @dataclass(frozen=True, eq=False)
    class Doubled(mf.TU):
        def log_couples(self, u, v):
            return np.log(2) + (self.phi + u + v) / 2

    expected = mf.solve(mf.TU(ALPHA + 2 * np.log(2)), MEN, WOMEN)
    assert_allclose(mf.solve(Doubled(ALPHA), MEN, WOMEN).couples, expected.couples, rtol=1e-9)


@pytest.mark.parametrize("method", METHODS)
def test_the_inputs_are_left_alone(method):
    phi, men = ALPHA.copy(), MEN.copy()
    phi.flags.writeable = men.flags.writeable = False
    assert mf.solve(mf.TU(phi), men, WOMEN, method).margin_error <= 1e-10


@pytest.mark.parametrize("start", [np.nan, -np.inf])
def test_a_start_that_breaks_the_solver_is_not_called_converged(start):
    system = System(mf.ETU(ALPHA, GAMMA, 1), MEN, WOMEN)
    with np.errstate(all="ignore"):
        point, _ = safeguarded_newton(system, np.full(5, start), 1e-10, 100)
    assert point.error == np.inf
