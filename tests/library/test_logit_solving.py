"""Equilibria of the heteroskedastic and nested logits, and of TU without singles."""

import tracemalloc

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import optimize

import matchfn as mf
from library import zoo
from library.simulated import jacobian

PHI = np.array([[2.1, 2.2, 3.1], [2.9, 2.5, 2.6]])
MEN, WOMEN = np.array([6, 7.2]), np.array([3.9, 5.2, 5.2])
NESTED = mf.NestedLogit(PHI, women_nests=(0, 0, 1), rho=(0.6, 0.8), men_nests=(0, 0), delta=0.7)
# Each was solved from its equation by a general root finder.
REFERENCES = [
    (mf.Heteroskedastic(PHI, 1, 0.5), [1.235769, 1.828030, 2.649642, 2.319606, 2.458644, 2.090623]),
    (
        mf.Heteroskedastic(PHI, (1, 1.5), (0.5, 1, 2)),
        [1.385245, 1.962824, 2.219597, 2.301497, 2.249772, 1.912960],
    ),
    (NESTED, [1.146269, 1.817328, 2.498254, 2.153361, 2.323952, 2.075357]),
]


def random_nested(seed, shape=None, level=0.0, lowest=0.05):
    rng = np.random.default_rng(seed)
    x, y = shape or rng.integers(1, 9, 2)
    his, hers = (rng.permutation(np.arange(n) % rng.integers(1, min(n, 5) + 1)) for n in (x, y))
    rho, delta = (rng.uniform(lowest, 1, nests.max() + 1) for nests in (hers, his))
    model = mf.NestedLogit(rng.normal(level, 2, (x, y)), hers, rho, his, delta)
    return model, np.exp(rng.normal(0, 1, x)), np.exp(rng.normal(0, 1, y))


def nested_gap(model, couples, u, v):
    """The two sides of the nested logit's equation, less each other, in the allowed cells."""
    his, hers = model.men_nests, model.women_nests
    rho, delta = model.rho[hers], model.delta[his, None]
    in_her_nest, in_his_nest = (
        couples @ np.equal.outer(hers, hers),
        np.equal.outer(his, his) @ couples,
    )
    with np.errstate(all="ignore"):
        right = model.phi + u[:, None] + v + (rho - 1) * np.log(in_her_nest)
        gap = (rho + delta) * np.log(couples) - right - (delta - 1) * np.log(in_his_nest)
    return gap[couples > 1e-290]


def assert_nested_equilibrium(model, men, women, method="auto"):
    found = mf.solve(model, men, women, method)
    assert_allclose(found.men, men, rtol=2e-10)
    assert_allclose(found.women, women, rtol=2e-10)
    gap = nested_gap(model, found.couples, *np.split(found.log_singles, [len(men)]))
    assert_allclose(gap, 0, atol=1e-10)
    return found


@pytest.mark.parametrize("method", ["auto", "newton", "ipfp"])
@pytest.mark.parametrize(("model", "couples"), REFERENCES)
def test_the_reference_values(model, couples, method):
    assert_allclose(mf.solve(model, MEN, WOMEN, method).couples.ravel(), couples, atol=6e-7)


@pytest.mark.parametrize("model", [mf.Heteroskedastic(PHI), mf.NestedLogit(PHI, ["a", "b", "a"])])
def test_both_contain_tu(model):
    assert_allclose(mf.solve(model, MEN, WOMEN).couples, mf.solve(mf.TU(PHI), MEN, WOMEN).couples)


@pytest.mark.parametrize("shape", [(4, 4), (400, 350)])
def test_the_heteroskedastic_equation_holds_whole_and_by_blocks_of_rows(shape):
    k, rng = zoo.market(1, shape), np.random.default_rng(1)
    sigma, tau = (rng.uniform(0.3, 3, n) for n in shape)
    found = mf.solve(mf.Heteroskedastic(k.alpha, sigma, tau), k.men, k.women)
    singles = (sigma * np.log(found.single_men))[:, None] + tau * np.log(found.single_women)
    assert_allclose(np.add.outer(sigma, tau) * np.log(found.couples), k.alpha + singles, atol=1e-11)
    assert_allclose(found.men, k.men)


@pytest.mark.parametrize("seed", range(24))
def test_the_nested_equation_holds_in_random_markets(seed):
    model, men, women = random_nested(seed, level=(-15, 0, 10, 60)[seed % 4])
    found = assert_nested_equilibrium(model, men, women)
    by_newton = assert_nested_equilibrium(model, men, women, "newton")
    assert_allclose(found.log_singles, by_newton.log_singles, atol=1e-6)


def test_a_nested_market_with_next_to_no_singles_still_has_the_right_ones():
    """By symmetry each cell is one half, so the equation gives the singles."""
    model = mf.NestedLogit(np.full((2, 2), 80.0), rho=0.3, delta=0.6)
    found = mf.solve(model, [1, 1], [1, 1], "newton")
    assert_allclose(found.log_singles, (0.9 * np.log(0.5) - 80) / 2, atol=1e-6)


def test_forbidden_pairs_forbidden_nests_and_absent_types():
    phi = np.random.default_rng(0).normal(size=(4, 5))
    phi[0, :2] = phi[1, 3] = phi[:, 4] = -np.inf
    nests = np.array([0, 0, 1, 1, 1]), np.array([0.4, 0.7]), np.array([0, 1, 1, 0]), [0.5, 0.2]
    model, men, women = mf.NestedLogit(phi, *nests), np.array([1, 2, 0, 3.0]), np.arange(1.0, 6)
    for method in ("auto", "newton"):
        found = assert_nested_equilibrium(model, men, women, method)
        assert ((found.couples == 0) == (np.isinf(phi) | (men == 0)[:, None])).all()


def test_t_multiplies_the_nested_function_as_it_does_any_other():
    model, men, women = random_nested(5, (4, 5), lowest=0.3)
    t = np.random.default_rng(0).uniform(0.5, 2, (4, 5)) * (np.arange(20).reshape(4, 5) != 7)

    def formula(a, b):
        def gap(logs):
            return nested_gap(model, np.exp(logs).reshape(4, 5), np.log(a.ravel()), np.log(b))

        return t * np.exp(optimize.root(gap, np.zeros(20), tol=1e-14).x).reshape(4, 5)

    found = mf.solve(model, men, women, t=t)
    assert_allclose(found.couples, formula(found.single_men, found.single_women), rtol=1e-9)
    assert_allclose(found.men, men)
    assert_allclose(found.women, women)


def test_the_nested_jacobian_and_degree():
    model, men, women = random_nested(2, (4, 5))
    at = np.log(np.append(men, women))
    numerical = jacobian(lambda s: model.log_couples(s[:4], s[4:]).ravel(), at)
    assert_allclose(model.jacobian(at[:4], at[4:]), numerical, atol=1e-7)
    assert mf.homogeneity(model, men, women) == 1


@pytest.mark.parametrize("method", ["auto", "newton"])
def test_a_large_nested_market_needs_no_matrix_of_cells_by_types(method):
    model, men, women = random_nested(3, (200, 200), level=-6, lowest=0.3)
    tracemalloc.start()
    assert_nested_equilibrium(model, men, women, method)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert peak < 0.2 * 8 * 200**2 * 400


@pytest.mark.parametrize(
    ("make", "words"),
    [
        (lambda: mf.Heteroskedastic(PHI, (1, 0), 1), "sigma is 0 for type 1"),
        (lambda: mf.Heteroskedastic(PHI, 1, (1, 2)), "2 scales, but there are 3 types of women"),
        (lambda: mf.Heteroskedastic(PHI, np.ones((2, 3))), "a number, or one a type"),
        (lambda: mf.NestedLogit(PHI, (0, 0, 1), (0.5, 1.2)), "rho is 1.2"),
        (lambda: mf.NestedLogit(PHI, delta=0), "delta is 0"),
        (lambda: mf.NestedLogit(PHI, (0, 0, 1), (0.5, 0.5, 0.5)), "women_nests has 2 nests"),
        (lambda: mf.NestedLogit(PHI, (0, 1), 0.5), "2 entries, but there are 3 types of women"),
        (lambda: mf.NestedLogit(PHI, (0, np.nan, 1)), "a number or a label for each"),
    ],
)
def test_bad_scales_and_nests_are_refused(make, words):
    with pytest.raises(mf.InputError, match=words):
        mf.solve(make(), MEN, WOMEN)


def test_algorithm_1_refuses_nests():
    with pytest.raises(mf.InputError, match="Assumption 1"):
        mf.solve(NESTED, MEN, WOMEN, "algorithm1")


def test_the_reference_values_without_singles():
    found = mf.solve(mf.TU(PHI), MEN, WOMEN * 13.2 / 14.3, singles=False)
    expected = [1.348555, 2.086751, 2.564694, 2.251445, 2.713249, 2.235306]
    assert_allclose(found.couples.ravel(), expected, atol=6e-7)
    assert not found.singles.any()


@pytest.mark.parametrize("spread", [1, 30, 300])
@pytest.mark.parametrize("seed", range(4))
def test_without_singles_is_the_limit_of_a_large_surplus(seed, spread):
    k = zoo.market(seed, (7, 6))
    k.men[2], phi = 0, spread * k.alpha
    phi[0, 1], women, t = -np.inf, k.women * k.men.sum() / k.women.sum(), np.exp(k.gamma)
    found = mf.solve(mf.TU(phi), k.men, women, t=t, singles=False)
    limit = mf.solve(mf.TU(phi + 60 + 5 * spread), k.men, women, t=t)
    assert_allclose(found.couples, limit.couples, atol=1e-7)


def test_what_has_no_equilibrium_without_singles():
    with pytest.raises(mf.InputError, match=r"13\.2 men and 14\.3 women"):
        mf.solve(mf.TU(PHI), MEN, WOMEN, singles=False)
    with pytest.raises(mf.InputError, match="use TU"):
        mf.solve(mf.ETU(0, 0, 1), [1], [1], singles=False)
    with pytest.raises(mf.InputError, match="men of type 1 have no allowed partner"):
        mf.solve(mf.TU([[0, 0], [-np.inf, -np.inf]]), [1, 1], [1, 1], singles=False)
    with pytest.raises(mf.ConvergenceError, match="forbidden pairs"):
        mf.solve(mf.TU([[0, 0], [0, -np.inf]]), [1, 3], [2, 2], singles=False)


@pytest.mark.parametrize("name", zoo.MODELS)
def test_a_sample_from_any_model_is_multinomial_and_seeded(name):
    k, size = zoo.market(0, (3, 4)), 1_000_000
    model = zoo.model(name, k)
    sample, again, other = (mf.simulate(model, k.men, k.women, size, seed=s) for s in (1, 1, 2))
    assert sample.households == size
    assert (sample.couples == again.couples).all()
    assert (sample.couples != other.couples).any()
    population = mf.solve(model, k.men, k.women)
    expected = np.append(population.couples, population.singles) * size / population.households
    # Pearson's statistic has 18 degrees of freedom.
    assert 3 < ((np.append(sample.couples, sample.singles) - expected) ** 2 / expected).sum() < 50


def test_a_samples_default_size_and_a_sample_of_couples():
    assert mf.simulate(mf.TU(0), [300], [300]).households == 450
    couples = mf.simulate(mf.TU(PHI), MEN, WOMEN * 13.2 / 14.3, 1e4, singles=False)
    assert couples.couples.sum() == 1e4
    with pytest.raises(mf.InputError, match=r"2\.5 households"):
        mf.simulate(mf.TU(0), [300], [300], 2.5)
