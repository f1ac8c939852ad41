"""pandas objects are aligned by their labels, so their order never changes an answer."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal

import matchfn as mf

COUPLES = pd.DataFrame([[30, 5], [10, 20], [2, 9]], ["HS", "Col", "GS"], [20, 25], dtype=float)
MEN = pd.Series([100.0, 80, 60], COUPLES.index)
WOMEN = pd.Series([90.0, 70], COUPLES.columns)
ARRAYS = [table.to_numpy() for table in (COUPLES, MEN, WOMEN)]
FAMILY = mf.TU.linear(np.dstack([np.ones((3, 2)), np.eye(3, 2)]))


def shuffled(table):
    return table.iloc[::-1, ::-1] if table.ndim == 2 else table.iloc[::-1]


@pytest.mark.parametrize("make", [mf.Matching, mf.Matching.from_supplies])
def test_series_take_the_frames_order(make):
    found = make(COUPLES, MEN.sort_index(), shuffled(WOMEN))
    assert_array_equal(found.couples, COUPLES)
    assert_array_equal(found.singles, make(*ARRAYS).singles)


def test_levels_in_another_order_and_numbers_read_as_text():
    rows = pd.MultiIndex.from_tuples([(20, "a"), (20, "b"), (25, "a")], names=["age", "faith"])
    couples = COUPLES.set_axis(rows).rename(columns=str)
    found = mf.Matching.from_supplies(
        couples, shuffled(MEN.set_axis(rows).swaplevel()), WOMEN[::-1]
    )
    assert_array_equal(found.singles, mf.Matching.from_supplies(*ARRAYS).singles)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((COUPLES, MEN.rename({"GS": "PhD"}), WOMEN), "lacks 'GS' and it has 'PhD' besides"),
        ((COUPLES, MEN, WOMEN[:1]), "women's types, as it lacks 25"),
        ((COUPLES, MEN.rename({"GS": "HS"}), WOMEN), "'HS' labels several types"),
        ((COUPLES.T, MEN, WOMEN), "put men in rows"),
    ],
)
def test_labels_that_do_not_match_are_refused(arguments, message):
    with pytest.raises(mf.InputError, match=message):
        mf.Matching.from_supplies(*arguments)


def test_objects_with_no_labels_keep_their_order():
    expected = mf.Matching.from_supplies(*ARRAYS).singles
    assert_array_equal(
        mf.Matching.from_supplies(pd.DataFrame(ARRAYS[0]), MEN, WOMEN).singles, expected
    )
    with pytest.warns(UserWarning, match="men has no labels"):
        found = mf.Matching.from_supplies(COUPLES, MEN.reset_index(drop=True), WOMEN)
    assert_array_equal(found.singles, expected)


def test_solve_aligns_to_the_surplus():
    alpha, gamma, t = np.log(COUPLES / 50), np.log(COUPLES / 40) ** 3, COUPLES / 20
    model = mf.ETU(alpha, shuffled(gamma), 1.0)
    found = mf.solve(model, shuffled(MEN), shuffled(WOMEN), t=shuffled(t))
    expected = mf.solve(
        mf.ETU(alpha.to_numpy(), gamma.to_numpy(), 1.0), *ARRAYS[1:], t=t.to_numpy()
    )
    assert_array_equal(found.couples, expected.couples)


def test_later_supplies_and_weights_align_to_the_observed():
    tables = COUPLES, MEN, WOMEN
    squares, t = [table**1.5 for table in tables], COUPLES / 20

    def answers(given, change):
        observed = mf.Matching.from_supplies(*given)
        fit = mf.estimate(observed, FAMILY, sampling=mf.Sampling.of_sources(*map(change, squares)))
        new = change(MEN * [0.5, 1, 1]), change(WOMEN), change(t)
        effect = fit.effect(*new)
        free = [mf.parameter_free(m, *new).couples for m in (observed, fit.matching)]
        return np.concatenate([fit.se, effect.change, effect.se, np.ravel(free)])

    assert_allclose(answers(tables, shuffled), answers(ARRAYS, np.asarray), rtol=1e-9)


def test_a_market_aligns_by_its_traits():
    singles = pd.DataFrame(
        {"sex": ["male", "male", "female"], "age": [20, 30, 20], "available": [9, 8, 7]}
    )
    marriages = pd.DataFrame({"husband_age": [20, 30], "wife_age": 20, "marriages": [1, 4]})
    market = mf.Market.from_frames(singles, marriages)
    found = mf.parameter_free(market, pd.Series({30: 4, 20: 9}), [7])
    assert_allclose(found.men, [9, 4])


def test_errors_name_types_by_their_labels():
    men = pd.MultiIndex.from_tuples([(20.0, "HS"), (25.0, "Col")], names=["age", "education"])
    couples = pd.DataFrame([[4, 1], [2, 3]], index=men, columns=["young", "old"])
    observed = mf.Matching(couples, [5, 6], [7, 8])
    forbidding = mf.TU(pd.DataFrame([[0, 0], [-np.inf] * 2], index=men, columns=couples.columns))
    faults = {
        "men with age 25, education Col have 5 marriages": lambda: mf.Matching.from_supplies(
            couples, [9, 4], [9, 9]
        ),
        "women is -1 for women labelled old": lambda: mf.bounds(
            observed, [9, 9], pd.Series({"old": -1, "young": 9})
        ),
        "t is -1 for men with age 20, education HS and women labelled old": lambda: (
            mf.parameter_free(observed, [9, 9], [9, 9], t=[[1, -1], [1, 1]])
        ),
        "men with age 25, education Col have no allowed partner": lambda: mf.solve(
            forbidding, [1, 1], [1, 1], singles=False
        ),
    }
    for message, call in faults.items():
        with pytest.raises(mf.InputError, match=message):
            call()


def test_violations_and_welfare_name_types_by_their_labels():
    found = mf.check_assumption(mf.Dynamic(0, 0.95, 0.02), MEN.rename("{}".__add__), WOMEN)
    assert "For men labelled {}HS and women labelled 20" in str(found)
    assert "in single men labelled {}Col" in str(found)
    names = mf.welfare(mf.estimate(mf.Matching.from_supplies(COUPLES, MEN, WOMEN), FAMILY)).names
    assert names[2:4] == ["men labelled GS", "women labelled 20"]


def test_one_types_row_is_not_taken_for_all_in_silence():
    with pytest.warns(UserWarning, match="t has values for 'Col' alone"):
        mf.solve(mf.TU(0 * COUPLES), MEN, WOMEN, t=COUPLES.loc[["Col"]])


@pytest.mark.parametrize("older_men", [None, [2, -1, 1]])
def test_types_grow_older_as_the_model_has_them_in_any_order_of_the_data(older_men):
    model = mf.Dynamic(0 * COUPLES, 0.95, 0.02, older_men)
    totals = [
        mf.parameter_free(
            mf.Matching.from_supplies(couples, MEN, WOMEN), MEN * [0.5, 1, 2], WOMEN, model=model
        ).couples.sum()
        for couples in (COUPLES, COUPLES.iloc[[1, 2, 0], ::-1])
    ]
    assert_allclose(*totals)
