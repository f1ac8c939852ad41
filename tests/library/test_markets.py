"""Several markets at once, against sums over markets that are solved one by one."""

import gc
import weakref

import numpy as np
import pytest
from numpy.testing import assert_allclose

import matchfn as mf
from library.simulated import (
    BASIS,
    MEN,
    NOISY,
    SHAPE,
    THETA,
    WOMEN,
    households,
    indicator_basis,
    jacobian,
    log_likelihood,
    matching_of,
    sampled,
)

TERMS = ["constant", "product", "gap"]
SUPPLIES = {"a": (MEN, WOMEN), "b": (MEN[::-1], 0.6 * WOMEN), "c": (MEN * [0, 1, 2, 1, 1], WOMEN)}
ETU = mf.ETU.linear(BASIS, kappa=0.7).named(TERMS)
MARKETS = {
    name: sampled(mf.solve(ETU.model(THETA[:6] + np.tile([shift, 0, 0], 2)), *supplies), seed)
    for seed, (shift, (name, supplies)) in enumerate(
        zip((0, 0.3, -0.2), SUPPLIES.items(), strict=True)
    )
}
FAMILIES = {
    "tu": mf.TU.linear(BASIS),
    "ntu": mf.NTU.linear(BASIS),
    "etu": ETU,
    "etu, κ free": mf.ETU.linear(BASIS, kappa=None),
    "csw": mf.CSW.linear(BASIS, men_exponent=None),
    "dagsvik": mf.Dagsvik.linear(BASIS),
}


def estimate(family, own=("constant",), markets=MARKETS, **options):
    return mf.estimate(markets, family.named(TERMS), own=own, random_starts=0, **options)


def summed(fit, theta):
    models = fit.family.model(theta, SHAPE)
    return sum(log_likelihood(MARKETS[name], model) for name, model in models.items())


@pytest.fixture(scope="module")
def fit():
    return estimate(ETU)


@pytest.mark.parametrize("name", FAMILIES)
def test_every_model_ends_at_a_maximum_of_the_summed_likelihood(name):
    fit = estimate(FAMILIES[name])
    assert fit.converged and fit.loglik == pytest.approx(summed(fit, fit.theta), rel=1e-11)
    assert fit.loglik == pytest.approx(sum(market.loglik for market in fit.markets.values()))
    for move in np.random.default_rng(0).normal(0, 1e-3, (4, fit.family.size)):
        assert summed(fit, fit.theta + move) < fit.loglik


@pytest.mark.parametrize("own", [["constant"], ["alpha[gap]", "kappa"], ["gamma"]])
def test_the_gradient_and_the_hessian(own):
    family = mf.ETU.linear(BASIS, kappa=None).named(TERMS)
    at = mf.evaluate(MARKETS, family, THETA + 0.2, own=own)

    def model(theta):
        return at.likelihood.expand(at.likelihood.solved(theta))

    with np.errstate(all="ignore"):
        gradient = jacobian(lambda theta: summed(at, theta), at.theta)
        assert_allclose(model(at.theta).gradient, gradient, atol=1e-6 * np.abs(gradient).max())
        hessian = jacobian(lambda theta: model(theta).gradient, at.theta, 1e-4)
        assert_allclose(-model(at.theta).information, hessian, atol=1e-5 * np.abs(hessian).max())


def test_own_parameters_are_named_by_market(fit):
    assert fit.names[:5] == [f"alpha[{t}]" for t in (*(f"constant:{m}" for m in "abc"), *TERMS[1:])]
    assert_allclose(fit.markets["b"].theta, fit.theta[[1, 3, 4, 6, 8, 9]])
    assert_allclose(fit.markets["b"].se, fit.se[[1, 3, 4, 6, 8, 9]])
    assert_allclose(estimate(ETU, method="mpec").theta, fit.theta, atol=1e-6)


@pytest.mark.parametrize("name", ["tu", "etu, κ free"])
def test_one_market_alone_is_the_usual_fit(name):
    joint = estimate(FAMILIES[name], markets={"only": NOISY})
    alone = estimate(FAMILIES[name], (), NOISY)
    assert (joint.names, joint.loglik, joint.bic) == (alone.names, alone.loglik, alone.bic)
    assert_allclose(joint.se, alone.se, rtol=1e-10)


def test_markets_that_share_nothing_are_their_own_fits():
    joint = estimate(FAMILIES["tu"], TERMS)
    for name, market in joint.markets.items():
        alone, men = estimate(FAMILIES["tu"], (), MARKETS[name]), 0.8 * MARKETS[name].men
        assert_allclose([market.theta, market.se], [alone.theta, alone.se], rtol=1e-6)
        assert_allclose(market.effect(men, WOMEN).se, alone.effect(men, WOMEN).se, rtol=1e-6)


def test_standard_errors_are_the_delta_method_over_every_count():
    """At an exact fit, against the numerical derivative of the whole estimator in the data."""
    family, rng = FAMILIES["tu"].named(TERMS), np.random.default_rng(0)
    exact = {n: mf.solve(family.model([-3, 1, -2]), *SUPPLIES[n]) for n in "ab"}
    counts = np.concatenate([households(market) for market in exact.values()])
    squares = counts * rng.uniform(1, 5, len(counts))
    parts = dict(zip("ab", map(matching_of, np.split(squares, 2)), strict=True))
    design = {
        n: mf.Sampling.of_households(m.couples, m.single_men, m.single_women)
        for n, m in parts.items()
    }
    fit = mf.estimate(exact, family, own=["constant"], sampling=design)

    def effect(fit):
        return fit.effect({name: 0.8 * seen.men for name, seen in fit.observed.items()}, {})

    def statistics(new):
        # Each market's number of households is taken as known.
        pairs = zip(np.split(new, 2), exact.items(), strict=True)
        again = mf.refit(fit, {n: matching_of(c * m.households / c.sum()) for c, (n, m) in pairs})
        return np.append(again.theta, effect(again).change)

    expected = np.sqrt(jacobian(statistics, counts, 1e-3 * counts) ** 2 @ squares)
    assert_allclose(np.append(fit.se, effect(fit).se), expected, rtol=1e-3)


def test_a_type_that_one_market_lacks_can_be_given_people(fit):
    after = fit.counterfactual({"c": MEN}, {})
    assert list(after) == ["c"] and after["c"].couples[0].all()
    assert_allclose(after["c"].couples, mf.solve(fit.model["c"], MEN, MARKETS["c"].women).couples)


def test_profiles_and_the_bootstrap_take_a_joint_fit(fit):
    free = estimate(FAMILIES["etu, κ free"])
    profile = mf.kappa_profile(free, [fit])
    assert profile.lower < 0.7 < profile.upper < 1.5
    assert_allclose(mf.bootstrap(fit, draws=30).std(axis=0), fit.se, rtol=0.4)


@pytest.mark.parametrize("seed", range(2))
@pytest.mark.parametrize("tilt", [-1.5, 1.5], ids=["men bind", "women bind"])
def test_a_second_market_recovers_the_branch_that_one_cannot(tilt, seed):
    rng, basis = np.random.default_rng(seed), indicator_basis(5)
    family = mf.ETU.linear(basis, kappa=1.0)
    theta = rng.normal(0, 0.3, (2, basis.shape[2]))
    theta[:, 0] = -2.5 + tilt / 2, -2.5 - tilt / 2
    model = family.model(theta.ravel())
    exact = {name: mf.solve(model, *rng.uniform(1e6, 4e6, (2, 5))) for name in "ab"}
    markets = {name: sampled(market, seed) for name, market in exact.items()}
    assert mf.estimate(markets["a"], family, random_starts=0).branches.indistinguishable
    fit, truth = mf.estimate(markets, family, own=["0"]), mf.evaluate(exact, family, theta.ravel())
    assert fit.men_elasticity == pytest.approx(truth.men_elasticity, abs=0.05)
    assert not (fit.branches.distinct and fit.branches.indistinguishable)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: estimate(ETU, ["konstant"]), "'konstant' is unknown: did you mean 'constant'"),
        (lambda: estimate(ETU, markets={}), "no market"),
        (lambda: estimate(ETU, markets=NOISY), "own is for several markets"),
        (lambda: estimate(ETU, markets={"a": NOISY, "b": 3}), "in the market 'b'"),
        (lambda: estimate(ETU, sampling={"a": mf.Sampling()}), "one for each of"),
        (lambda: estimate(FAMILIES["tu"]).effect(MEN, WOMEN), "dicts by market"),
        (lambda: estimate(FAMILIES["tu"]).effect({"d": MEN}, {}), "no market among {'d'}"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(mf.InputError, match=message):
        call()


@pytest.mark.parametrize("tilt", [-1.0, 1.0], ids=["men bind", "women bind"])
def test_the_intervals_of_a_joint_fit_cover(tilt):
    """150 samples put 95% coverage between 89% and 99.5%, bar one time in a thousand."""
    theta = THETA[:6] + np.array([tilt, 0, 0, -tilt, 0, 0]) / 2
    exact = {name: mf.solve(ETU.model(theta), *SUPPLIES[name]) for name in "ab"}
    truth = mf.evaluate(exact, ETU, theta, own=["constant"])

    def effect(fit):
        return fit.effect({name: 0.8 * seen.men for name, seen in fit.observed.items()}, {})

    rng, covered, target = (
        np.random.default_rng(0),
        [],
        np.append(truth.theta, effect(truth).change),
    )
    for _ in range(150):
        fit = mf.refit(truth, {name: drawn(market, rng) for name, market in exact.items()})
        lower, upper = np.hstack([fit.ci(), effect(fit).ci()])
        covered.append((lower < target) & (target < upper))
    assert (np.abs(np.mean(covered, axis=0) - 0.9425) < 0.0525).all()


def drawn(market, rng):
    shares = households(market) / market.households
    return matching_of(rng.multinomial(round(market.households), shares).astype(float))


def test_a_fit_frees_its_derivatives_with_no_help_from_the_collector():
    gc.disable()
    try:
        fit = estimate(ETU)
        view = fit.markets["a"]
        assert view.branches is fit.branches and view.inference is fit.inference
        kept = [weakref.ref(each.inference) for each in (fit, fit.mirror)]
        del fit, view
        assert [each() for each in kept] == [None, None]
    finally:
        gc.enable()
