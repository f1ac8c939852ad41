"""The short cuts of a Newton step, against the plain computations that they stand for."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import linalg, sparse

import matchfn as mf
from library.simulated import BASIS, EXACT, MEN, THETA, WOMEN, indicator_basis, sampled
from matchfn.likelihood.markets import BatchModel, JointLikelihood, JointModel
from matchfn.likelihood.mpec import MPEC
from matchfn.likelihood.nested import Nested
from matchfn.models.basis import BasisMatrix
from matchfn.optimize.quadratic import Quadratic
from matchfn.optimize.settings import NewtonSettings
from matchfn.optimize.subproblem import Subproblem

TRUTH = mf.ETU.linear(BASIS, kappa=None).model(THETA)
SUPPLIES = [(MEN, WOMEN), (MEN[::-1], 0.6 * WOMEN), (MEN * [0, 1, 2, 1, 1], WOMEN)]
# No market has a marriage in the cell that the last column picks out.
EMPTY = np.arange(20).reshape(5, 4) == 7
CLOSABLE = np.dstack([BASIS, EMPTY])
SIDES = [*THETA[:3], -np.inf, *THETA[3:6], 0.0]
CASES = {
    "tu": (mf.TU.linear(CLOSABLE), [-4, 1, -3, -np.inf], ["0"]),
    "harmonic": (mf.Harmonic.linear(CLOSABLE), [-4, 1, -3, 0], []),
    "ntu": (mf.NTU.linear(CLOSABLE), SIDES, ["0"]),
    "etu": (mf.ETU.linear(CLOSABLE, kappa=0.3), SIDES, ["alpha"]),
    "one κ": (mf.ETU.linear(CLOSABLE, kappa=None), [*SIDES, 1.4], ["0"]),
    "own κ": (mf.ETU.linear(CLOSABLE, kappa=None), [*SIDES, 50], ["kappa"]),
}


def joint(family, own=(), method=Nested):
    members = {}
    for seed, supplies in enumerate(SUPPLIES):
        drawn = sampled(mf.solve(TRUTH, *supplies), seed)
        observed = mf.Matching(drawn.couples * ~EMPTY, drawn.single_men, drawn.single_women)
        members[seed] = method(observed, family)
    return JointLikelihood(members, own)


@pytest.fixture(autouse=True)
def as_in_a_search():
    with np.errstate(all="ignore"):
        yield


@pytest.mark.parametrize("name", CASES)
def test_small_markets_step_together_as_they_do_one_by_one(name):
    family, theta, own = CASES[name]
    likelihood = joint(family, own)
    point = likelihood.solved(likelihood.family.checked(theta))
    together, apart = likelihood.expand(point), JointModel(likelihood, point)
    assert isinstance(together, BatchModel)
    assert_allclose(together.gradient, apart.gradient, atol=1e-7)
    assert_allclose(together.information, apart.information, atol=1e-7)

    moved = point.theta + 0.05 * np.random.default_rng(0).normal(size=len(point.theta))
    results = []
    for model in (together, apart):
        trial = model.predict(moved, model.predict(moved))
        reached = model.complete(trial)
        gains = model.estimate_gain(trial), *model.merit(reached), reached.value
        parts = [part.value for part in reached.markets]
        error = model.second_order_error(trial)
        results.append(np.concatenate([gains, parts, error, reached.couples, reached.log_singles]))
    assert_allclose(*results, atol=1e-6, equal_nan=False)


def test_a_market_that_full_steps_do_not_solve_is_solved_by_itself():
    likelihood = joint(mf.NTU.linear(BASIS))
    theta = THETA[:6] + np.tile([9, 0, 0], 2)
    far = likelihood.solved(theta, likelihood.observed_log_singles - 30)
    assert_allclose(far.couples, likelihood.solved(theta).couples, rtol=1e-8)
    copied = pickle.loads(pickle.dumps(far))
    assert sum(part.value for part in copied.markets) == pytest.approx(far.value)


@pytest.mark.parametrize(
    ("family", "method"),
    [
        (mf.ETU.linear(BASIS), MPEC),
        (mf.ETU.linear(BASIS, kappa=np.full((5, 4), 2.0)), Nested),
        (mf.CSW.linear(BASIS, men_exponent=0.4), Nested),
    ],
)
def test_other_models_step_one_market_at_a_time(family, method):
    likelihood = joint(family, method=method)
    assert isinstance(likelihood.expand(likelihood.solved(family.start - 1)), JointModel)


def test_the_products_of_a_basis_on_two_traits():
    rng = np.random.default_rng(0)
    age, education = np.divmod(np.delete(np.arange(120), [0, 7]), 3)
    husbands, wives = np.indices((len(age),) * 2).reshape(2, -1)
    keys = [
        key
        for trait in (age, education)
        for key in (trait[husbands], trait[wives], abs(trait[husbands] - trait[wives]))
    ]
    columns = [(key == level) * rng.normal() for key in keys for level in np.unique(key)[1:]]
    dense = np.column_stack([np.ones(len(wives)), *columns, education[wives] / 2])
    basis = BasisMatrix(sparse.csr_array(dense))
    assert basis._table is not None
    weights, coefficients = rng.normal(size=len(dense)), rng.normal(size=basis.width)
    assert_allclose(basis.times(coefficients), dense @ coefficients, atol=1e-10)
    assert_allclose(basis.sums(weights), weights @ dense, atol=1e-10)
    assert_allclose(basis.cross(weights, basis), dense.T * weights @ dense, atol=1e-10)


def test_rounding_along_collinear_columns_is_no_curvature():
    x, y = np.indices((6, 6))
    # The last column but one is a sum of indicators, and the last sinks an empty cell.
    corner = (x == 0) & (y == 4)
    basis = np.dstack([indicator_basis(6), x / 7 - y / 3, corner])
    truth = mf.ETU(-1 - abs(x - y), -2 + x / 5 - 1e3 * corner, kappa=1e3)
    exact = mf.solve(truth, np.linspace(1e4, 9e4, 6), np.linspace(8e4, 3e4, 6))
    family = mf.ETU.linear(basis, kappa=1e3)
    columns = basis.reshape(36, -1)
    theta = np.concatenate(
        [linalg.lstsq(columns, s.ravel())[0] for s in (truth.alpha, truth.gamma)]
    )
    likelihood = Nested(mf.Matching(exact.couples, exact.single_men, exact.single_women), family)
    model = Subproblem(likelihood, likelihood.solved(theta), NewtonSettings()).model
    assert linalg.eigvalsh(model.information, model.metric).min() > -1e-9


def test_a_step_stops_on_a_bound_and_moves_the_rest_to_suit():
    likelihood = Nested(EXACT, mf.ETU.linear(BASIS, kappa=None).bounded(kappa=(0.1, 0.61)))
    fit = mf.estimate(EXACT, mf.ETU.linear(BASIS, kappa=0.6), start=THETA[:6])
    problem = Subproblem(likelihood, likelihood.solved(np.append(fit.theta, 0.6)), NewtonSettings())
    theta = problem.moved(problem.within(10, 1e-12).move)
    on_bound = mf.estimate(EXACT, mf.ETU.linear(BASIS, kappa=0.61), start=fit.theta)
    assert theta[-1] == 0.61
    assert abs(theta[:6] - on_bound.theta).max() < 0.1 * abs(fit.theta - on_bound.theta).max()


def test_no_move_within_the_radius_beats_the_bound_on_its_gain():
    model = Quadratic(np.array([0.1, 0.01]), np.diag([2.0, -1.0]), np.eye(2))
    angles = np.linspace(0, 2 * np.pi, 500)
    moves = 0.3 * np.column_stack([np.cos(angles), np.sin(angles)])
    best = max(move @ (model.gradient - model.information @ move / 2) for move in moves)
    assert best <= model.greatest_gain(model.damped(1.05), 0.3) < 1.1 * best
