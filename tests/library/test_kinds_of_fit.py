"""Code that was written for a Fit works on every kind of fit, or is told what to do instead."""

import copy
import dataclasses
import inspect
import pickle

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from scipy.special import xlogy

import matchfn as mf
from library.kinds import ETU, FIRST, KINDS, WITH_SINGLES, fit_of
from library.simulated import BASIS, EXACT, MEN, NOISY, THETA, WOMEN, households


def each_market(fit, value):
    return {name: value(market) for name, market in fit.markets.items()}


def total(fit, value):
    return sum(each_market(fit, value).values())


def new_men(fit):
    """As many as before, which couples alone require."""
    return fit.observed.men[::-1]


def solved(fit, men):
    return mf.solve(fit.model, men, fit.observed.women, singles=fit.observed.singles.any())


def change_on_the_diagonal(fit):
    return np.trace(solved(fit, new_men(fit)).couples - solved(fit, fit.observed.men).couples)


def new_singles(fit):
    return fit.observed.types.assign(available=np.append(new_men(fit), fit.observed.women))


def log_likelihood(fit):
    fitted = households(solved(fit, fit.observed.men))
    return xlogy(households(fit.observed), fitted / fitted.sum()).sum()


def saturated(fit):
    return xlogy(households(fit.observed), households(fit.observed) / fit.observed.households).sum()


def couples_of(results):
    return np.concatenate([each.couples.ravel() for each in results])


def expected_couples(fit):
    return couples_of(solved(market, new_men(market)) for market in fit.markets.values())


# For each member that has an independent value: what it gives, and what it should.
VALUES = {
    "loglik": lambda fit: (fit.loglik, total(fit, log_likelihood)),
    "deviance": lambda fit: (fit.deviance, 2 * (total(fit, saturated) - fit.loglik)),
    "sample_size": lambda fit: (fit.sample_size, total(fit, lambda m: m.observed.households)),
    "aic": lambda fit: (fit.aic, 2 * len(fit.theta) - 2 * fit.loglik),
    "bic": lambda fit: (fit.bic, len(fit.theta) * np.log(fit.sample_size) - 2 * fit.loglik),
    "identified": lambda fit: (fit.identified, len(fit.names)),
    "status": lambda fit: (fit.status.count("estimated"), fit.family.size),
    "cov": lambda fit: (np.diag(fit.cov), fit.se**2),
    "ci": lambda fit: (fit.ci(0.9), stats.norm.interval(0.9, fit.theta, fit.se)),
    "test": lambda fit: (
        fit.test(f"{fit.names[0]} = {fit.names[1]}").statistic,
        (fit.theta[0] - fit.theta[1]) ** 2 / ([1, -1] @ fit.cov[:2, :2] @ [1, -1]),
    ),
    "coefficients": lambda fit: (fit.coefficients()["estimate"], fit.theta),
    "summary": lambda fit: (sum(name in fit.summary() for name in fit.names), len(fit.theta)),
    "couples": lambda fit: (
        fit.couples()["fitted"],
        couples_of(solved(m, m.observed.men) for m in fit.markets.values()),
    ),
    "supplies": lambda fit: (
        list(fit.supplies(each_market(fit, new_singles))[0].values()),
        list(each_market(fit, new_men).values()),
    ),
    "counterfactual": lambda fit: (
        couples_of(fit.counterfactual(each_market(fit, new_men)).values()),
        expected_couples(fit),
    ),
    "state": lambda fit: (
        couples_of(fit.state(each_market(fit, new_men)).values()),
        expected_couples(fit),
    ),
    "states": lambda fit: (
        couples_of(fit.states(each_market(fit, new_men))[1]),
        expected_couples(fit),
    ),
    "effect": lambda fit: (
        fit.effect(each_market(fit, new_men), groups=np.eye(5, 4)).change,
        total(fit, change_on_the_diagonal),
    ),
    "changes": lambda fit: (
        fit.changes(each_market(fit, new_singles) if fit is fit_of("joint") else new_singles(fit))
        .eval("fitted + change")
        .item(),
        expected_couples(fit).sum(),
    ),
}


def test_the_methods_of_fit_are_all_checked():
    methods = {name for name, _ in inspect.getmembers(mf.Fit, inspect.isfunction)}
    tested_apart = {"singles", "save", "plot"}
    assert {name for name in methods if name[0] != "_"} - set(VALUES) == tested_apart


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("member", VALUES)
def test_a_member_gives_the_independent_value(kind, member):
    assert_allclose(*VALUES[member](fit_of(kind)), rtol=1e-6)


@pytest.mark.parametrize("kind", KINDS)
def test_every_attribute_is_there_and_survives_a_copy(kind):
    fit = fit_of(kind)
    for again in (dataclasses.replace(fit), copy.copy(fit), pickle.loads(pickle.dumps(fit))):
        for name in (name for name in dir(fit_of("alone")) if name[0] != "_"):
            assert type(getattr(again, name)) is type(getattr(fit, name))
        assert_allclose(again.se, fit.se)
    assert fit.starts[0].loglik == pytest.approx(
        fit_of("joint" if kind == "market of a joint fit" else kind).loglik
    )


@pytest.mark.parametrize("kind", KINDS)
def test_another_sampling_design_gives_other_standard_errors(kind):
    fit = fit_of(kind)
    ratios = dataclasses.replace(fit, sampling=mf.Sampling(fit.sample_size / 4)).se / fit.se
    if kind == "market of a joint fit":  # the other market keeps its sample
        assert ((ratios > 1) & (ratios < 2)).all()
    else:
        assert_allclose(ratios, 2)


def program(fit):
    """Written for one market, with no thought of any other kind of fit."""
    men, women = new_men(fit), fit.observed.women
    effect = fit.effect(men, women, groups=np.eye(5, 4))
    anchored = fit.effect(men, women, groups=np.eye(5, 4), anchored=True)
    results = [
        *(fit.theta, fit.se, fit.loglik, fit.model.log_couples(0.0, 0.0), fit.matching.couples),
        *(effect.change, effect.se, anchored.change, anchored.se, fit.fitted_state.couples),
        fit.counterfactual(men, women).couples,
        fit.changes(new_singles(fit), by=["wife_age", "husband_age"]).to_numpy(),
        mf.sorting(fit, "age", men=men).change.se,
        mf.refit(fit, fit.observed).theta,
        mf.bootstrap(fit, lambda each: each.matching.couples, draws=2),
        fit.sampling.variances(fit.observed),
        mf.sorting_measures(fit.matching, range(5), range(4))["correlation"],
    ]
    return np.concatenate([np.ravel(each) for each in results])


def test_a_dict_of_one_market_gives_the_numbers_of_that_market_to_the_bit():
    alone, named = fit_of("alone"), fit_of("dict of one")
    assert (named.names, named.summary()) == (alone.names, alone.summary())
    assert_array_equal(program(named), program(alone))
    assert_array_equal(program(named.markets["a"]), program(alone))


@pytest.mark.parametrize("kind", KINDS[3:])
def test_a_program_for_one_market_runs_on_any_fit_of_one_market(kind):
    assert np.isfinite(program(fit_of(kind))).all()


@pytest.mark.parametrize(
    ("kind", "use", "remedy"),
    [
        ("joint", program, r"work with fit.markets\['a'\]"),
        ("joint", lambda fit: fit.model.kappa, r"as in \['a'\].kappa"),
        ("joint", lambda fit: fit.fitted_state.couples, "choose one"),
        ("joint", lambda fit: mf.simulate(fit.model, MEN, WOMEN), r"from fit.markets\[name\]"),
        ("joint", lambda fit: fit.effect(MEN, WOMEN), "dicts by market"),
        ("joint", lambda fit: fit.changes(new_singles(fit_of("alone"))), "dicts by market"),
        ("joint", lambda fit: fit.effect({"a": MEN}, groups={"A": np.eye(5, 4)}), "no weights"),
        ("joint", lambda fit: fit.effect({"a": MEN}, jacobians={"A": None}), "no market among"),
        ("joint", lambda fit: mf.refit(fit, FIRST), "dicts by market"),
        ("joint", lambda fit: mf.refit(fit, {"a": FIRST}), "one for each"),
        ("joint", lambda fit: mf.estimate(FIRST, fit.family), "only that market's"),
        ("alone", lambda fit: fit.effect({"a": MEN}), "without a dict"),
        ("alone", lambda fit: mf.refit(fit, FIRST.couples), "give a Matching"),
        ("alone", lambda fit: mf.kappa_profile(fit, [fit_of("joint")]), "the same markets"),
        ("couples only", mf.welfare, "give the singles"),
        ("couples only", mf.kappa_profile, "give a fit of ETU"),
    ],
)
def test_what_has_no_meaning_is_refused_with_a_remedy(kind, use, remedy):
    with pytest.raises(mf.InputError, match=remedy):
        use(fit_of(kind))


@pytest.mark.parametrize("kind", KINDS)
def test_what_gives_a_new_fit_gives_one_of_the_same_kind(kind):
    fit = fit_of(kind)
    replicate = next(mf.replicates(fit, lambda each, _: each, [0]))
    assert (np.abs(replicate.theta - fit.theta) < 5 * fit.se).all()
    assert type(replicate) is type(fit) and replicate.names == fit.names
    for again in (mf.refit(fit, fit.observed), mf.improve(fit, [fit])):
        assert type(again) is type(fit)
        assert_allclose(again.theta, fit.theta, atol=1e-5)
    assert isinstance(mf.plateau_edge(fit, 1.92), type(fit) | None)


@pytest.mark.parametrize("kind", WITH_SINGLES)
def test_singles_and_welfare(kind):
    fit = fit_of(kind)
    fitted = [solved(market, market.observed.men) for market in fit.markets.values()]
    singles = np.concatenate([each.singles for each in fitted])
    assert_allclose(fit.singles()["fitted"], singles)
    assert_allclose(mf.welfare(fit).fitted.value, np.log(fit.singles()["available"] / singles))


def test_couples_alone_list_the_types_and_leave_their_singles_blank():
    table, with_singles = fit_of("couples only").singles(), fit_of("alone").singles()
    assert list(table) == list(with_singles)
    assert table[["sex", "age"]].equals(with_singles[["sex", "age"]])
    assert table[["available", "observed", "fitted"]].isna().all(axis=None)


@pytest.mark.parametrize("kind", KINDS)
def test_sorting_and_the_dispersion(kind):
    fit = fit_of(kind)
    couples = fit.couples()
    alike = couples.query("husband_age == wife_age")["fitted"].sum() / couples["fitted"].sum()
    assert mf.sorting(fit, "age").fitted.value[0] == pytest.approx(alike)
    # Couples alone are fitted with both margins, which take 5 + 4 − 1 degrees of freedom.
    freedom = len(couples) - len(fit.theta) - (8 if kind == "couples only" else 0)
    counts = couples if kind == "couples only" else pd.concat([couples, fit.singles()])
    squares = counts.eval("(observed - fitted) ** 2 / fitted").sum()
    found = mf.pearson_dispersion(fit.observed, fit.matching, fit.identified)
    assert found == pytest.approx((squares / freedom, freedom))


def test_changes_are_summed_over_markets_that_have_other_groups():
    fit, t = fit_of("joint"), 1 + 0.1 * (FIRST.pairs["wife_age"] == 1)
    table = fit.changes(t=t, by="husband_age")
    parts = [market.changes(t=t, by="husband_age") for market in fit.markets.values()]
    assert_allclose(table["change"], parts[0]["change"].add(parts[1]["change"], fill_value=0))
    assert_allclose(table["se"][[0, 5]], [parts[0]["se"][0], parts[1]["se"][5]])
    assert table.index.name == "husband_age"


def test_one_market_of_a_joint_fit_is_moved_with_all_that_share_its_parameters():
    joint, market = fit_of("joint"), fit_of("market of a joint fit")
    whole, own = mf.kappa_profile(joint), mf.kappa_profile(market)
    assert (own.lower, own.upper) == (whole.lower, whole.upper)
    for kappa, fit in own.fits.items():
        assert fit.loglik == whole.fits[kappa].markets["b"].loglik
        assert own.likelihood_ratio(fit) == whole.likelihood_ratio(whole.fits[kappa])

    poor = mf.evaluate(joint.observed, ETU, THETA + 0.3, own=["constant"]).markets["b"]
    assert_allclose(mf.improve(poor, [market]).theta, market.theta, atol=1e-5)

    women_bind = {"a": mf.Matching([[100]], [900], [400]), "b": mf.Matching([[100]], [700], [400])}
    flat = mf.evaluate(women_bind, mf.NTU.linear(np.ones((1, 1, 1))), [0, np.log(1 / 4)])
    # The other market's men, who are fewer, are the first to bind.
    assert mf.plateau_edge(flat.markets["a"], 1.92).theta[0] == pytest.approx(-np.log(7), abs=0.01)


def test_a_market_counts_only_the_combinations_of_its_own_parameters():
    twice = mf.TU.linear(BASIS[..., [0, 1, 1, 2]])
    fit = mf.estimate({"a": NOISY, "b": EXACT}, twice, own=["0"])
    assert (fit.identified, fit.markets["a"].identified) == (4, 3)


@pytest.mark.parametrize("size", [None, NOISY.households / 4])
def test_the_design_effect_where_no_parameter_is_identified(size):
    family = mf.ETU.linear(np.zeros((5, 4, 1)), kappa=1.0)
    fit = mf.evaluate(NOISY, family, [0, 0], sampling=mf.Sampling(size))
    assert fit.identified == 0
    assert fit.inference.design_effect == pytest.approx(4 if size else 1)
    assert dataclasses.replace(fit, mirror=fit).branches.likelihood_ratio == 0
