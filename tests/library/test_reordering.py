"""Reordering any one labelled argument of any public function changes no answer."""

import inspect
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import matchfn as mf

HIS, HERS = list("abcd"), [20, 25, 30]
_rng = np.random.default_rng(11)


def frame(low, high, rows=HIS, columns=HERS):
    return pd.DataFrame(_rng.uniform(low, high, (len(rows), len(columns))), rows, columns)


def series(low, high, index):
    return pd.Series(_rng.uniform(low, high, len(index)), index)


GAP = np.abs(np.subtract.outer(range(4), range(3)))
BASIS = np.dstack([np.ones((4, 3)), GAP])
TU = mf.TU.linear(BASIS).named(["constant", "gap"])
COUPLES, OTHER = (frame(200, 300) * np.exp(-0.5 * GAP) for _ in range(2))
MEN, WOMEN = series(2e3, 9e3, HIS), series(2e3, 9e3, HERS)
SEEN = mf.Matching.from_supplies(COUPLES, MEN, WOMEN)
FIT = mf.estimate(SEEN, TU)
ON_COUPLES = mf.estimate(COUPLES, mf.TU.linear(BASIS[..., 1:]), singles=False)
PHI = -5 - frame(0, 2)

# Each is reordered in turn, in every call that has an argument of its name.
GIVEN = {
    "men": MEN * series(0.7, 1.2, HIS),
    "women": WOMEN * series(0.7, 1.2, HERS),
    "t": frame(0.8, 1.2),
    "cells": frame(0, 1),
    "other": OTHER,
    "of_men": series(0.3, 0.6, HIS),
    "of_women": series(0.3, 0.6, HERS),
    "his_trait": pd.Series([1, 2, 2, 3], HIS),
    "her_trait": pd.Series([1, 1, 3], HERS),
    "his_moves": frame(0, 1, HIS, HIS),
    "older": pd.Series([1, 2, 3, -1], HIS),
    "theta": pd.Series([-6.0, -1.0], TU.names),
}


def matching(couples):
    return mf.Matching.from_supplies(couples, MEN, WOMEN)


def numbers(*results):
    return np.concatenate([np.ravel(each) for each in results])


def estimates(fit):
    return numbers(fit.theta, fit.loglik, fit.se)


def changes(effect):
    return numbers(effect.change, effect.se)


def squares(couples):
    return mf.Sampling.of_sources(couples**1.5, MEN**1.5, WOMEN**1.5)


def joint(other, **options):
    return mf.estimate({"first": SEEN, "second": matching(other)}, TU, **options)


def at_start(family):
    return mf.evaluate(SEEN, family, np.r_[-6, -1, family.start[2:] + 0.1]).loglik


def same_total(men, women):
    return men, women * men.sum() / women.sum()


CALLS = {
    "solve": lambda men, women, t, cells: (
        mf.solve(mf.ETU(PHI, PHI, cells), men, women, t=t).couples
    ),
    "solve: a fit's model": lambda men, women: mf.solve(FIT.model, men, women).couples,
    "solve: no singles": lambda men, women: (
        mf.solve(mf.TU(PHI), *same_total(men, women), singles=False).couples
    ),
    "solve: scales": lambda of_men, of_women: numbers(
        mf.solve(mf.Heteroskedastic(PHI, of_men, of_women), MEN, WOMEN).couples,
        mf.solve(mf.Heteroskedastic(PHI.to_numpy(), of_men, of_women), MEN, WOMEN).couples,
    ),
    "solve: nests": lambda his_trait, her_trait: (
        mf.solve(mf.NestedLogit(PHI, her_trait, 0.5, his_trait, 0.7), MEN, WOMEN).couples
    ),
    "solve: ageing": lambda older: mf.solve(mf.Dynamic(PHI, 0.9, 0.1, older), MEN, WOMEN).couples,
    "solve: peers": lambda men, of_men, of_women: (
        mf.solve(
            mf.CobbDouglas.from_peer_effects(PHI, married_men=of_men, single_women=of_women),
            men,
            WOMEN,
        ).couples
    ),
    "simulate": lambda men, women, t: mf.simulate(mf.TU(PHI), men, women, t=t).couples,
    "parameter_free": lambda men, women, t, cells: (
        mf.parameter_free(SEEN, men, women, t, model=mf.CSW(0, cells)).couples
    ),
    "bounds": lambda men, women, t, cells, other, his_moves: changes(
        mf.bounds(
            SEEN,
            men,
            women,
            t,
            groups=cells,
            elasticity=(0.3, 0.3),
            sampling=squares(other),
            jacobians=(his_moves, np.eye(3)),
        ).least
    ),
    "estimate": lambda other, theta: estimates(
        mf.estimate(SEEN, TU, start=theta, sampling=squares(other))
    ),
    "estimate: markets": lambda other: estimates(joint(other, own=["constant"])),
    "estimate: their weights": lambda other: estimates(
        joint(
            other,
            sampling={
                "first": mf.Sampling.of_dispersion(SEEN, 2),
                "second": mf.Sampling(squares=np.append(other**1.5, matching(other).singles)),
            },
        )
    ),
    "evaluate": lambda theta: mf.evaluate(SEEN, TU, theta).loglik,
    "evaluate: a fixed field": lambda cells: at_start(mf.CSW.linear(BASIS, men_exponent=cells)),
    "evaluate: scales": lambda of_men, of_women: at_start(
        mf.Heteroskedastic.linear(BASIS, log_sigma=of_men.to_frame(), tau=of_women)
    ),
    "evaluate: nests": lambda his_trait, her_trait: at_start(
        mf.NestedLogit.linear(BASIS, men_nests=his_trait, women_nests=her_trait, rho=[0.4, None])
    ),
    "refit": lambda other: mf.refit(FIT, matching(other)).theta,
    "pearson_dispersion": lambda other: mf.pearson_dispersion(SEEN, matching(other), 2).value,
    "Fit.effect": lambda men, women, t, cells, his_moves: changes(
        FIT.effect(men, women, t, groups=[cells], jacobians=(his_moves, np.eye(3)), anchored=True)
    ),
    "Fit.counterfactual: no singles": lambda men, women, t: (
        ON_COUPLES.counterfactual(*same_total(men, women), t).couples
    ),
    "expected_utility": lambda of_men, cells: numbers(
        *mf.expected_utility(mf.Heteroskedastic(cells, of_men), SEEN)
    ),
    "welfare": lambda men, women, t, of_men, of_women: (
        mf.welfare(FIT, men, women, t, groups=[pd.concat([of_men, of_women])]).change.value
    ),
    "rates": lambda men, women, t, of_men, of_women: (
        mf.rates(FIT, men, women, t, groups=[pd.concat([of_men, of_women])]).change.value
    ),
    "decompose_rates": lambda other, of_men, of_women: (
        mf.decompose_rates(joint(other), "first", "second", groups=[pd.concat([of_men, of_women])])[
            "supplies"
        ].value
    ),
    "supply_elasticity": lambda other, men: (
        mf.supply_elasticity(
            {1: SEEN, 2: mf.Matching.from_supplies(other, men, WOMEN)}, trends=GAP
        ).estimate
    ),
    "sorting": lambda his_trait, her_trait, men, t: (
        mf.sorting(FIT, his_trait, her_trait, men, t=t).change.value
    ),
    "sorting_measures": lambda his_trait, her_trait, other: [
        *mf.sorting_measures(other, his_trait, her_trait).values()
    ],
    "distance_function": lambda men, of_men: mf.distance_function(
        mf.Heteroskedastic(PHI, of_men), men, WOMEN
    )(GAP, 1 - GAP),
}
# These take nothing by type, or give a verdict that no order of the types changes.
WITHOUT_ORDER = {"bootstrap", "replicates", "improve", "kappa_profile", "plateau_edge"}
WITHOUT_ORDER |= {"check_assumption", "homogeneity", "load", "compare", "scaled_criteria"}


def reordered(table, rng):
    """No label keeps its place."""
    for axis, labels in enumerate(table.axes):
        table = table.reindex(np.roll(labels, rng.integers(1, len(labels))), axis=axis)
    return table


@pytest.mark.filterwarnings("ignore:the types of 'second' have been put in the order of 'first'")
@pytest.mark.filterwarnings("error::UserWarning")
@pytest.mark.parametrize(
    ("call", "argument"),
    [(call, name) for call in CALLS for name in inspect.signature(CALLS[call]).parameters],
)
def test_the_order_of_a_labelled_argument_changes_nothing(call, argument):
    given = {name: GIVEN[name] for name in inspect.signature(CALLS[call]).parameters}
    expected, rng = CALLS[call](**given), np.random.default_rng(0)
    for _ in range(2):
        found = CALLS[call](**given | {argument: reordered(given[argument], rng)})
        assert_allclose(found, expected, rtol=1e-6)


def test_every_public_function_is_tried():
    functions = {name for name in mf.__all__ if inspect.isfunction(getattr(mf, name))}
    assert functions - {call.partition(":")[0] for call in CALLS} == WITHOUT_ORDER


def labelled_market(order):
    people = pd.concat({"male": MEN[order], "female": WOMEN}, names=["sex", "kind"])
    singles = people.rename("available").reset_index().astype({"kind": str})
    couples = COUPLES.stack().rename_axis(["husband_kind", "wife_kind"]).rename("marriages")
    marriages = couples.reset_index().astype({"wife_kind": str})
    return mf.Market.from_frames(singles, marriages.eval("weight_squares = marriages**1.5"))


def test_a_labelled_market_is_reordered_with_its_weights_and_a_warning():
    same = mf.estimate({1: labelled_market(HIS), 2: labelled_market(HIS)}, TU)
    with pytest.warns(UserWarning, match="the types of 2 have been put in the order of 1"):
        fit = mf.estimate({1: labelled_market(HIS), 2: labelled_market(HIS[::-1])}, TU)
    assert_allclose(estimates(fit), estimates(same))
    pd.testing.assert_frame_equal(fit.couples(), same.couples())


def test_a_trait_with_other_labels_keeps_its_order_with_a_warning():
    his, hers = GIVEN["his_trait"], GIVEN["her_trait"]
    with pytest.warns(UserWarning, match="women_trait has other labels than the women's types"):
        found = mf.sorting_measures(SEEN, his, hers.set_axis([4, 5, 6]))
    assert found == mf.sorting_measures(SEEN, his, hers)


@pytest.mark.parametrize(
    "call",
    [
        lambda fit, men: fit.effect(men, t=GAP + 1),
        lambda fit, men: fit.effect(men, groups=GAP),
        lambda fit, men: fit.changes(by=pd.Series(GAP.ravel())),
        lambda fit, men: mf.sorting(fit, range(len(HIS)), range(len(HERS))),
    ],
)
def test_one_array_for_markets_in_different_orders_is_warned_of(call):
    def fit_of(order):
        markets = {1: labelled_market(HIS), 2: labelled_market(order)}
        return mf.estimate(markets, mf.TU.formula("1")), {n: m.men for n, m in markets.items()}

    with warnings.catch_warnings(action="error"):
        call(*fit_of(HIS))
    with pytest.warns(UserWarning, match="list their types in different orders"):
        call(*fit_of(HIS[::-1]))


def test_a_misspelt_parameter_is_not_read_by_position_in_silence():
    theta = pd.Series({"phi[gap]": -1.0, "phi[konstant]": -6.0})
    with pytest.warns(UserWarning, match=r"'phi\[konstant\]' is the name of no parameter"):
        mf.evaluate(SEEN, TU, theta)
