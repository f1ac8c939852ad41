"""The bounds over all matching functions, against exact linear programmes and known models."""

from itertools import product

import numpy as np
import pandas as pd
import pytest
from scipy.optimize import linprog

import matchfn as mf
from library import zoo
from library.simulated import households, jacobian, matching_of

pytestmark = pytest.mark.slow
OBSERVED = mf.Matching.from_supplies([[50, 20, 5], [10, 40, 25]], [300, 200], [150, 250, 100])
NEW = np.array([240.0, 260]), np.array([120.0, 280, 100])
INSIDE = ["tu", "csw", "ntu", "itu", "etu", "harmonic"]


def exact(observed, men, women, t, weights):
    """Both ends, by a linear programme for each pattern of which spouse's singles grow more.

    The variables are the growth of each type's singles, and then of each cell's marriages.
    """
    (rows, columns), cells = observed.couples.shape, observed.couples.size
    husbands, wives = np.divmod(np.arange(cells), columns)
    his, hers = np.eye(rows + columns)[husbands], np.eye(rows + columns)[rows + wives]
    couples = (t * observed.couples).ravel()
    margins = np.hstack([np.diag(observed.singles), (his + hers).T * couples])
    total = np.append(np.zeros(rows + columns), weights.ravel() * couples)
    ends = []
    # Every order of the types gives one of these: a rank for each man among the women's.
    ranks = product(*[range(columns + 1)] * rows)
    orders = [o for o in product(range(columns), repeat=columns) if len(set(o)) == columns]
    for pattern in {tuple(np.greater.outer(r, o).ravel()) for r, o in product(ranks, orders)}:
        above = np.array(pattern)[:, None]
        more, less = np.where(above, his, hers), np.where(above, hers, his)
        between = np.block([[-more, np.eye(cells)], [less, -np.eye(cells)]])
        for sign in (1, -1):
            found = linprog(
                sign * total, between, np.zeros(2 * cells), margins, np.append(men, women)
            )
            if not found.success:
                break
            ends.append(sign * found.fun - np.vdot(weights, observed.couples))
    return min(ends), max(ends)


def random_case(seed, rate, shape):
    """A market in which about this share of each type marries, a scenario and a group."""
    rng = np.random.default_rng([seed, round(100 * rate)])
    couples = 1 + rng.gamma(1, 30, shape)
    couples[0, seed % shape[1]] *= seed % 2  # an empty cell in every other market
    married = np.append(couples.sum(axis=1), couples.sum(axis=0))
    people = married / (rate * rng.uniform(0.85, 1.05, len(married)))
    observed = mf.Matching.from_supplies(couples, *np.split(people, [shape[0]]))
    men, women = np.split(people * rng.uniform(0.7, 1.3, len(people)), [shape[0]])
    t = rng.uniform(0.7, 1.3, shape) if seed % 3 == 0 else 1.0
    return observed, men, women, t, np.ones(shape) if seed % 2 else 1.0 * (rng.random(shape) < 0.5)


def test_known_values():
    groups = [np.ones((2, 3)), [[1, 0, 0], [0, 0, 0]], [[0, 1, 1], [1, 0, 0]]]
    lower, upper = mf.bounds(OBSERVED, *NEW, groups=groups)
    assert lower == pytest.approx([-10.8238, -12.1746, -7], abs=1e-4)
    assert upper == pytest.approx([12.5844, -10, 6.4889], abs=1e-4)


@pytest.mark.parametrize("rate", [0.1, 0.5, 0.9])
@pytest.mark.parametrize("seed", range(8))
def test_they_are_those_of_exact_linear_programmes(seed, rate):
    observed, men, women, t, weights = random_case(seed, rate, (2, 3) if seed < 6 else (3, 3))
    found = np.ravel([*mf.bounds(observed, men, women, t, groups=weights)])
    assert found == pytest.approx(exact(observed, men, women, t, weights), abs=1e-4)


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", INSIDE)
def test_they_hold_every_cell_of_each_model_that_meets_the_assumption(name, seed):
    k, rng = zoo.market(seed, (3, 2)), np.random.default_rng(seed)
    model = zoo.model(name, k)
    before = mf.solve(model, k.men, k.women)
    new = k.men * rng.uniform(0.5, 1.5, 3), k.women * rng.uniform(0.5, 1.5, 2)
    groups = np.vstack([np.ones(6), np.eye(6)[seed::3]]).reshape(-1, 3, 2)
    truth = np.tensordot(groups, mf.solve(model, *new, t=1.1).couples - before.couples)
    lower, upper = mf.bounds(before, *new, 1.1, groups=groups)
    assert (lower - 1e-7 <= truth).all() and (truth <= upper + 1e-7).all()


def test_increasing_returns_lie_outside_them():
    before = mf.solve(mf.Dagsvik(-5), [30], [40])
    doubled = mf.solve(mf.Dagsvik(-5), [60], [80])
    lower, upper = mf.bounds(before, [60], [80])
    assert [lower[0], upper[0]] == pytest.approx([before.couples.sum()] * 2)
    assert doubled.couples.sum() - before.couples.sum() > 2 * upper[0]


@pytest.mark.parametrize("elasticity", [0.2, 0.5])
def test_one_elasticity_gives_the_parameter_free_change(elasticity):
    after = mf.parameter_free(OBSERVED, *NEW, 1.2, model=mf.CSW(0, elasticity))
    found = mf.bounds(OBSERVED, *NEW, 1.2, elasticity=(elasticity, elasticity))
    assert [*found.lower, *found.upper] == pytest.approx([after.couples.sum() - 150] * 2)


@pytest.mark.parametrize("rate", [0.3, 0.9])
def test_a_narrower_range_is_that_of_its_corners_or_a_little_wider(rate):
    observed, men, women, _, weights = random_case(1, rate, (2, 3))
    corners = [
        mf.parameter_free(observed, men, women, model=mf.CSW(0, np.reshape(e, (2, 3)))).couples
        for e in product([0.2, 0.7], repeat=6)
    ]
    changes = [np.vdot(weights, couples - observed.couples) for couples in corners]
    (lower,), (upper,) = mf.bounds(observed, men, women, elasticity=(0.2, 0.7))
    (least,), (most,) = mf.bounds(observed, men, women)
    assert least < lower <= min(changes) + 1e-6 and max(changes) - 1e-6 <= upper < most
    assert [lower, upper] == pytest.approx([min(changes), max(changes)], abs=0.01 * np.ptp(changes))


@pytest.mark.parametrize(
    ("single_men", "men", "expected"),
    [
        (40, 60, (-10, 0)),  # marriages follow the men, or the women
        (40, 20, (-30, -20)),  # the women's rate would need more men than there are
        (40, 0, (-40, -40)),
        (0, 30, (-10, -10)),  # all men married, and still do
        (0, 80, (0, 40)),
    ],
)
def test_one_type_a_side_by_hand(single_men, men, expected):
    found = mf.bounds(mf.Matching([[40]], [single_men], [60]), [men], [100])
    assert np.ravel([*found]) == pytest.approx(expected, abs=1e-5)


def test_the_unit_of_the_counts_changes_nothing():
    observed, men, women, t, _ = random_case(3, 0.9, (3, 3))
    scaled = matching_of(1e-7 * households(observed), (3, 3))
    plain, small = (
        mf.bounds(observed, men, women, t),
        mf.bounds(scaled, 1e-7 * men, 1e-7 * women, t),
    )
    assert np.ravel([*small]) == pytest.approx(1e-7 * np.ravel([*plain]), rel=1e-6)


@pytest.mark.parametrize("rate", [0.3, 0.9])
def test_standard_errors_are_those_of_finite_differences(rate):
    observed, men, women, t, weights = random_case(3, rate, (2, 2))
    observed = matching_of(households(observed) + 1, (2, 2))
    ratios = men / observed.men, women / observed.women

    def ends(counts):
        drawn = matching_of(counts, (2, 2))
        found = mf.bounds(drawn, ratios[0] * drawn.men, ratios[1] * drawn.women, t, groups=weights)
        return np.ravel([*found]) * observed.households / drawn.households

    def from_sources(counts):
        return households(
            mf.Matching.from_supplies(counts[:4].reshape(2, 2), *counts[4:].reshape(2, 2))
        )

    slopes = jacobian(ends, households(observed), 1e-2)
    sources = np.concatenate([observed.couples.ravel(), observed.men, observed.women])
    for separate, counts, in_counts in (
        (False, households(observed), slopes),
        (True, sources, slopes @ jacobian(from_sources, sources, 1e-2)),
    ):
        expected = np.sqrt(in_counts**2 @ (3 * counts))
        sampling = mf.Sampling.of_dispersion(observed, 3, separate)
        found = mf.bounds(observed, men, women, t, groups=weights, sampling=sampling)
        assert [*found.least.se, *found.greatest.se] == pytest.approx(expected, rel=2e-3)
        assert found.ci()[0] < found.lower <= found.upper < found.ci()[1]


def test_labels_are_aligned():
    couples = pd.DataFrame(OBSERVED.couples, index=["a", "b"], columns=["x", "y", "z"])
    observed = mf.Matching.from_supplies(couples, OBSERVED.men, OBSERVED.women)
    men, women = pd.Series(NEW[0], couples.index), pd.Series(NEW[1], couples.columns)
    first = (couples == 50).iloc[::-1, ::-1]
    found = mf.bounds(observed, men[::-1], women[::-1], groups=[first])
    assert np.ravel([*found]) == pytest.approx([-12.1746, -10], abs=1e-4)


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        ({"elasticity": (0.8, 0.2)}, "a lower and an upper end"),
        ({"elasticity": 0.5}, "a lower and an upper end"),
        ({"elasticity": (0, 1.2)}, "from 0 to 1"),
        ({"elasticity": (0, 0), "men": [20, 260]}, "marry more people than it has"),
        ({"men": [1, 2, 3]}, "has 3 types"),
        ({"groups": np.ones((3, 2))}, "groups has shape"),
        ({"observed": {"a": OBSERVED}}, "one market"),
        ({"observed": mf.Matching([[0, 0, 0], [1, 1, 1]], [0, 5], [5, 5, 5])}, "nobody of this"),
    ],
)
def test_refusals(arguments, words):
    with pytest.raises(mf.InputError, match=words):
        mf.bounds(**{"observed": OBSERVED, "men": NEW[0], "women": NEW[1]} | arguments)
