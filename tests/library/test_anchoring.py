"""Counterfactuals that are anchored on the data, and their standard errors."""

import numpy as np
import pytest

import matchfn as mf
from library import zoo
from library.simulated import BASIS, NOISY, SHAPE, THETA, households, matching_of, numerical_se

RATIOS = np.array([0.7, 0.9, 1, 1.2, 1]), np.array([1.1, 1, 0.8, 1])
T = 1 + 0.2 * np.eye(*SHAPE)
GROUPS = [np.ones(SHAPE), np.eye(*SHAPE)]
NESTS = {"women_nests": [0, 0, 1, 1], "men_nests": [0, 0, 1, 1, 1]}


def misfitted(seed):
    """Counts that no model on BASIS fits."""
    rng = np.random.default_rng(seed)
    return matching_of(households(NOISY) * rng.lognormal(0, 0.1, len(households(NOISY))))


def supplies(observed):
    return RATIOS[0] * observed.men, RATIOS[1] * observed.women


def anchored_effect(fit):
    return fit.effect(*supplies(fit.observed), T, groups=GROUPS, anchored=True)


def test_known_values():
    observed = mf.Matching.from_supplies([[50, 20, 5], [10, 40, 25]], [300, 200], [150, 250, 100])
    theta = [-1, -2, -3, -2, -1, -1.5, 0, -2, -2, -2.5, -1, -1]
    fit = mf.evaluate(observed, mf.ETU.linear(np.eye(6).reshape(2, 3, 6), kappa=1), theta)
    after = fit.counterfactual([240, 260], [120, 280, 100], anchored=True)
    expected = [39.52859, 18.70887, 4.37303, 9.10599, 50.33079, 28.16619]
    assert after.couples.ravel() == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("name", ["tu", "csw", "ntu", "dagsvik", "etu", "harmonic", "dynamic"])
def test_any_model_keeps_its_response_and_takes_the_datas_level(name):
    k, observed = zoo.market(0, SHAPE), misfitted(0)
    model, formula = zoo.model(name, k), zoo.MODELS[name][1]
    fields = {"csw": {"men_exponent": 0.3}, "etu": {"kappa": 0.7}}.get(name, {})
    fields = {"discount": 0.95, "divorce": 0.02} if name == "dynamic" else fields
    family = type(model).linear(np.eye(20).reshape(*SHAPE, 20), **fields)
    fit = mf.evaluate(observed, family, np.ravel([getattr(model, s) for s in model.surplus]))
    men, women = supplies(observed)
    old, new = (
        zoo.changed(k, men=m, women=w) for m, w in [(observed.men, observed.women), (men, women)]
    )
    factors = observed.couples / formula(old, observed.single_men[:, None], observed.single_women)
    expected = zoo.root(lambda a, b: T * factors * formula(new, a, b), men, women)
    assert fit.counterfactual(men, women, T, anchored=True).couples == pytest.approx(expected)
    unchanged = fit.counterfactual(observed.men, observed.women, anchored=True)
    assert unchanged.couples == pytest.approx(observed.couples)


def test_anchored_tu_is_the_parameter_free_result_and_the_default_is_not():
    counts = households(misfitted(1))
    counts[3] = 0
    observed = matching_of(counts)
    fit, new = mf.estimate(observed, mf.TU.linear(BASIS)), supplies(observed)
    free = mf.parameter_free(observed, *new, T).couples
    assert fit.counterfactual(*new, T, anchored=True).couples == pytest.approx(free)
    assert fit.counterfactual(*new, T).couples != pytest.approx(free, rel=0.05)
    effect, limits = anchored_effect(fit), {"groups": GROUPS, "elasticity": (0.5, 0.5)}
    assert effect.fitted == pytest.approx(np.tensordot(GROUPS, observed.couples))
    assert effect.se == pytest.approx(mf.bounds(observed, *new, T, **limits).least.se)


@pytest.mark.parametrize(
    ("family", "start"),
    [
        (mf.ETU.linear(BASIS, kappa=None), THETA),
        (mf.Harmonic.linear(BASIS), None),
        (mf.Dagsvik.linear(BASIS), None),
        (mf.NestedLogit.linear(BASIS, **NESTS, rho=0.7, delta=0.8), None),
    ],
    ids=["etu", "harmonic", "dagsvik", "nested_logit"],
)
def test_standard_errors_are_those_of_refitting(family, start):
    observed = misfitted(2)
    sampling = mf.Sampling.of_dispersion(observed, 1, separate=False)
    fit = mf.estimate(observed, family, start=start, sampling=sampling)
    expected = numerical_se(fit, lambda each: anchored_effect(each).change)
    assert anchored_effect(fit).se == pytest.approx(expected, rel=5e-3)


def test_without_singles_the_observed_couples_are_scaled_to_the_new_margins():
    couples = misfitted(3).couples
    fit = mf.estimate(couples, mf.TU.linear(BASIS[..., 1:]), singles=False)

    def effect(fit):
        men, women = supplies(fit.observed)
        scale = couples.sum() / men.sum(), couples.sum() / women.sum()
        return fit.effect(scale[0] * men, scale[1] * women, T, groups=GROUPS[1], anchored=True)

    expected, (men, women) = T * couples, supplies(fit.observed)
    for _ in range(200):
        expected *= (men / men.sum() / expected.sum(axis=1))[:, None]
        expected *= women / women.sum() / expected.sum(axis=0)
    assert effect(fit).change == pytest.approx(np.trace(couples.sum() * expected - couples))
    assert effect(fit).se == pytest.approx(numerical_se(fit, lambda f: effect(f).change), rel=5e-3)


def test_several_markets_are_each_anchored_on_their_own_data():
    markets = {"north": misfitted(4), "south": misfitted(5)}
    sampling = {name: mf.Sampling.of_dispersion(each, 4) for name, each in markets.items()}
    fit = mf.estimate(markets, mf.ETU.linear(BASIS, kappa=0.7), start=THETA[:6], sampling=sampling)

    def effect(fit):
        new = {name: supplies(each) for name, each in fit.observed.items()}
        men, women = ({name: pair[side] for name, pair in new.items()} for side in (0, 1))
        return fit.effect(men, women, T, groups=GROUPS, anchored=True)

    same = fit.counterfactual({"south": markets["south"].men}, {}, anchored=True)
    assert same["south"].couples == pytest.approx(markets["south"].couples)
    parts = [anchored_effect(each).change for each in fit.markets.values()]
    assert effect(fit).change == pytest.approx(sum(parts))
    draws = mf.bootstrap(fit, lambda each: effect(each).change, draws=150)
    assert effect(fit).se == pytest.approx(draws.std(axis=0), rel=0.15)


def test_a_type_that_the_data_lack_keeps_the_models_prediction():
    counts = households(NOISY)
    counts[[0, 1, 2, 3, 20]] = 0
    observed = matching_of(counts)
    fit = mf.estimate(observed, mf.TU.linear(BASIS))
    after = fit.counterfactual(NOISY.men, observed.women, anchored=True)
    predicted = np.exp(fit.model.phi[0] / 2) * np.sqrt(after.single_men[0] * after.single_women)
    assert after.couples[0] == pytest.approx(predicted)


def test_a_type_with_no_singles_is_the_limit_of_one_with_few():
    def after(singles):
        observed = mf.Matching([[30, 10], [5, 40]], [singles, 90], [50, 70])
        fit = mf.evaluate(observed, mf.ETU.linear(np.ones((2, 2, 1)), kappa=2), [-1, -1])
        return fit.counterfactual([36, 135], observed.women, anchored=True).couples

    assert after(0) == pytest.approx(after(1e-6), rel=1e-3)
    assert after(0)[0].sum() == pytest.approx(36)
