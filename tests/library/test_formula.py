"""Formulas against the same bases built by hand, and results with labels."""

import pickle

import numpy as np
import pandas as pd
import pytest
from scipy.interpolate import BSpline

import matchfn as mf
from runner import ROOT

SINGLES, MARRIAGES = (
    pd.read_csv(ROOT / f"resources/example/{name}.csv") for name in ("singles", "marriages")
)
MARKET = mf.Market.from_frames(SINGLES, MARRIAGES)
PLAIN = mf.Matching(MARKET.couples, MARKET.single_men, MARKET.single_women)
MEN, WOMEN = (SINGLES[SINGLES.sex == sex] for sex in ("male", "female"))
HIS_AGE, HER_AGE = np.meshgrid(MEN.age, WOMEN.age, indexing="ij")
GAP, ONE = np.abs(HIS_AGE - HER_AGE), np.ones(MARKET.couples.shape)
SAME = np.equal.outer(MEN.region.to_numpy(), WOMEN.region.to_numpy())
SMALL = "abs(husband_age - wife_age) + I(husband_region == wife_region)"


def assert_same_fit(fit, by_hand):
    assert fit.converged
    assert fit.loglik == pytest.approx(by_hand.loglik, abs=1e-6)
    np.testing.assert_allclose(fit.theta, by_hand.theta, atol=1e-6)


def test_effects_of_age_and_a_comparison():
    formula = "C(husband_age) + C(wife_age) + I(husband_region == wife_region)"
    fit = mf.estimate(MARKET, mf.TU.formula(formula))
    ages = [each == age for each in (HIS_AGE, HER_AGE) for age in (25, 30, 35, 40)]
    by_hand = mf.estimate(PLAIN, mf.TU.linear(np.dstack([ONE, *ages, SAME])))
    assert_same_fit(fit, by_hand)
    np.testing.assert_allclose(fit.se, by_hand.se, rtol=1e-6)
    assert fit.names[:2] == ["phi[constant]", "phi[C(husband_age)[T.25]]"]


@pytest.mark.parametrize(
    ("kind", "fields"),
    [
        (mf.ETU, {"kappa": 2.0}),
        (mf.NTU, {}),
        (mf.Harmonic, {}),
        (mf.Dagsvik, {}),
        (mf.CSW, {"men_exponent": None}),
        (mf.CobbDouglas, {"men_exponent": None, "women_exponent": None}),
        (mf.ITU, {"distance": lambda g, h: 0.3 * g + 0.7 * h, "gamma": 0.0}),
    ],
)
def test_every_model_takes_a_formula(kind, fields):
    family = kind.linear(np.dstack([ONE, GAP, SAME]), **fields)
    start = family.start + np.isinf(family.bounds[0]) * -0.5
    fit = mf.estimate(MARKET, kind.formula(SMALL, **fields), start=start)
    assert_same_fit(fit, mf.estimate(PLAIN, family, start=start))


def test_each_surplus_can_have_its_own():
    fit = mf.estimate(
        MARKET, mf.ETU.formula(alpha=SMALL, gamma="wife_age", kappa=1), random_starts=0
    )
    bases = {"alpha": np.dstack([ONE, GAP, SAME]), "gamma": np.dstack([ONE, HER_AGE])}
    assert_same_fit(fit, mf.estimate(PLAIN, mf.ETU.linear(bases, kappa=1), random_starts=0))
    assert fit.names[3:] == ["gamma[constant]", "gamma[wife_age]"]


def test_the_dynamic_model_ages_types_by_their_labels_in_any_order():
    shuffled = mf.Market.from_frames(SINGLES.sample(frac=1, random_state=0), MARRIAGES)
    rates, older = {"discount": 0.8, "divorce": 0.1}, np.append(np.arange(6, 30), [-1] * 6)
    family = mf.Dynamic.linear(
        np.dstack([ONE, GAP, SAME]), older_men=older, older_women=older, **rates
    )
    fit = mf.estimate(shuffled, mf.Dynamic.formula(SMALL, **rates))
    assert_same_fit(fit, mf.estimate(PLAIN, family))


def test_scales_and_nests_follow_the_labels():
    basis = np.dstack([ONE, GAP, SAME])
    scaled = mf.Heteroskedastic.formula(
        SMALL, log_sigma="I(age / 10 - 3)", log_tau="0 + I(wife_age / 100)"
    )
    by_hand = mf.Heteroskedastic.linear(basis, log_sigma=MEN.age / 10 - 3, log_tau=WOMEN.age / 100)
    fit = mf.estimate(MARKET, scaled)
    assert_same_fit(fit, mf.estimate(PLAIN, by_hand))
    assert fit.names[3:] == ["log_sigma[I(age / 10 - 3)]", "log_tau[I(wife_age / 100)]"]
    fit = mf.estimate(MARKET, mf.NestedLogit.formula(SMALL, women_nests="region"))
    assert_same_fit(fit, mf.estimate(PLAIN, mf.NestedLogit.linear(basis, women_nests=WOMEN.region)))
    assert fit.names[3:] == ["rho[North]", "rho[South]"]


def test_couples_alone_give_the_terms_that_the_margins_do_not_absorb():
    with pytest.warns(mf.IdentificationWarning):
        fit = mf.estimate(
            mf.Market.from_frames(None, MARRIAGES), mf.TU.formula(SMALL), singles=False
        )
    effects = (
        "husband_region:husband_education:C(husband_age) + wife_region:wife_education:C(wife_age)"
    )
    table = mf.estimate(MARKET, mf.TU.formula(f"{SMALL} + {effects}")).coefficients()
    np.testing.assert_allclose(fit.coefficients().estimate[1:], table.estimate[fit.names[1:]])
    assert fit.couples().fitted.sum() == pytest.approx(MARRIAGES.marriages.sum())


def test_splines_interactions_covariates_and_functions_of_ones_own():
    singles = SINGLES.assign(income=SINGLES.age**2 + (SINGLES.sex == "male"))
    marriages = MARKET.to_frames()[1].assign(distance=np.arange(900.0))
    market = mf.Market.from_frames(singles, marriages[::-1])
    formula = "0 + bs(husband_age, df=4):wife_income + half(distance):husband_income"
    family = mf.TU.formula(formula, context={"half": lambda x: x / 2}).family(market)
    splines = BSpline.design_matrix(HIS_AGE.ravel(), [20] * 4 + [30] + [40] * 4, 3).toarray()[:, 1:]
    columns = [
        splines * HER_AGE.reshape(-1, 1) ** 2,
        np.arange(900) / 2 * (HIS_AGE.ravel() ** 2 + 1),
    ]
    np.testing.assert_allclose(family.basis.matrix, np.column_stack(columns), atol=1e-9)


def test_the_reference_level_is_one_that_marries():
    market = mf.Market.from_frames(SINGLES, MARRIAGES.query("wife_age > 20"))
    table = mf.estimate(market, mf.TU.formula("C(wife_age)")).coefficients()
    assert table.status.tolist() == ["estimated", "infinite", *["estimated"] * 3]
    assert table.loc["phi[C(wife_age)[T.20]]"].drop("status").isna().all()


def test_unsigned_columns_do_not_wrap_around():
    market = mf.Market.from_frames(SINGLES.astype({"age": "uint8"}), MARRIAGES)
    family = mf.TU.formula("0 + I(husband_age - wife_age)").family(market)
    assert family.basis.matrix.min() == -20


def test_weights_in_the_tables_give_the_sampling_design():
    singles = SINGLES.assign(weight_squares=9 * SINGLES.available)
    market = mf.Market.from_frames(
        singles, MARRIAGES.assign(weight_squares=4 * MARRIAGES.marriages)
    )
    design = mf.Sampling.of_sources(4 * PLAIN.couples, 9 * PLAIN.men, 9 * PLAIN.women)
    formula = mf.TU.formula(SMALL)
    stated, plain = (mf.estimate(MARKET, formula, sampling=each) for each in (design, None))
    np.testing.assert_allclose(mf.estimate(market, formula).se, stated.se)
    np.testing.assert_allclose(mf.estimate({"a": market}, formula).se, stated.se)
    np.testing.assert_allclose(mf.estimate(market, formula, sampling=mf.Sampling()).se, plain.se)
    assert (stated.se > 1.9 * plain.se).all()


@pytest.fixture(scope="module")
def fit():
    return mf.estimate(MARKET, mf.TU.formula(SMALL))


def test_results_carry_their_labels(fit):
    table = fit.coefficients(0.9)
    np.testing.assert_allclose(table.upper, fit.theta + 1.6448536 * fit.se)
    couples = fit.couples().merge(MARRIAGES)
    assert len(couples) == len(MARRIAGES)
    assert couples.observed.tolist() == couples.marriages.tolist()
    singles = fit.singles().set_index(["sex", "age", "education", "region"]).fitted
    pair = couples.iloc[200]
    his = singles["male", pair.husband_age, pair.husband_education, pair.husband_region]
    hers = singles["female", pair.wife_age, pair.wife_education, pair.wife_region]
    assert pair.fitted == pytest.approx(np.sqrt(np.exp(pair.phi) * his * hers))


def test_counterfactuals_take_labelled_supplies_in_any_order(fit):
    factor = np.where((SINGLES.sex == "male") & (SINGLES.age == 20), 0.5, 1)
    fewer = SINGLES.assign(available=SINGLES.available * factor).sample(frac=1, random_state=1)
    t = np.where(SAME, 1, 1.2)
    after = fit.counterfactual(PLAIN.men * factor[:30], PLAIN.women, t)
    np.testing.assert_allclose(fit.counterfactual(fewer, t=t).couples, after.couples)
    table = fit.changes(fewer, pd.Series(t.ravel())[::-1], by="husband_age")
    change = after.couples - fit.matching.couples
    assert table.change[25] == pytest.approx(change[HIS_AGE == 25].sum())
    assert table.se[25] == pytest.approx(fit.effect(fewer, t=t, groups=HIS_AGE == 25).se[0])
    assert fit.changes(fewer, t).change["total"] == pytest.approx(change.sum())
    assert MARKET.with_counts(after).to_frames()[1].marriages.sum() == pytest.approx(
        after.couples.sum()
    )


def test_a_saved_theta_a_pickle_and_a_replicate_keep_the_labels(fit):
    saved = mf.evaluate(MARKET, mf.TU.formula(SMALL), fit.theta)
    for each in (saved, pickle.loads(pickle.dumps(fit))):
        pd.testing.assert_frame_equal(each.couples(), fit.couples())
    assert mf.bootstrap(fit, lambda each: each.couples().fitted.sum(), draws=2).std() > 0


def test_several_markets_need_not_have_the_same_types():
    older = SINGLES.query("age > 20")[::-1], MARRIAGES.query("husband_age > 20 and wife_age > 20")
    markets = {1970: MARKET, 1980: mf.Market.from_frames(*older)}
    fit = mf.estimate(markets, mf.TU.formula("C(wife_age)"), own=["constant"])
    kept = (HIS_AGE > 20) & (HER_AGE > 20)
    padded = mf.Matching.from_supplies(
        PLAIN.couples * kept, PLAIN.men * kept.any(1), PLAIN.women * kept.any(0)
    )
    family = mf.TU.linear(np.dstack([ONE, *(age == HER_AGE for age in (25, 30, 35, 40))]))
    assert_same_fit(fit, mf.estimate({1970: PLAIN, 1980: padded}, family, own=["0"]))
    assert fit.couples().groupby("market").size().to_dict() == {1970: 900, 1980: 576}
    halved = older[0].assign(available=older[0].available / 2)
    change = fit.markets[1980].changes(halved).change["total"]
    assert fit.effect({1980: halved}).change[0] == pytest.approx(change)
    assert change == pytest.approx(-fit.matching[1980].couples.sum() / 2)
    by_name = mf.estimate(markets, mf.TU.formula("C(wife_age) + C(market)"))
    assert by_name.loglik == pytest.approx(fit.loglik, abs=1e-6)


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("C(husbnd_age)", r"term C\(husbnd_age\) uses 'husbnd_age'.*did you mean 'husband_age'"),
        ("age", "did you mean 'husband_age' or 'wife_age'"),
        ("scale", "'scale', which is no column"),
        ("lg(wife_age)", "no function: did you mean 'log'"),
        ("I(wife_region == 'Sth')", "did you mean 'South'"),
        ("wife_region.isin(['Sth'])", "did you mean 'South'"),
        ("C(wife_region, reference='Sth')", "did you mean 'South'"),
        ("C(wife_region, levels=['South'])", "leave out 'North'"),
        ("I(husband_education > wife_education)", "by the alphabet"),
        ("I('school' < wife_education)", "by the alphabet"),
        ("wife_region.isin(('North', 'Sth'))", "did you mean 'South'"),
        ("log(wife_age - 20)", r"term log\(wife_age - 20\) .* -inf for wife_age 20"),
        ("distance", "term distance .* missing for husband_age 20, husband_education 'school'"),
        ("husband_age - wife_age", r"I\(a - b\)"),
        ("wife_age^2", r"I\(wife_age \*\* 2\)"),
        ("I(wife_age^2)", r"write \*\*"),
        ("husband_age == wife_age", r"inside I\(...\)"),
        ("marriages ~ wife_age", "no ~"),
        ("bs(wife_age, df=2)", r"term bs\(wife_age, df=2\) cannot be used"),
        ("0", "no term"),
    ],
)
def test_a_mistake_names_the_term(formula, message):
    market = mf.Market.from_frames(SINGLES, MARRIAGES[1:].assign(distance=1.0))
    with pytest.raises(mf.InputError, match=message):
        mf.estimate(market, mf.TU.formula(formula))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: mf.estimate(PLAIN, mf.TU.formula("1")), "Market.from_frames"),
        (lambda: mf.ETU.formula(alpha="1"), "gamma has no formula"),
        (lambda: mf.ETU.formula("1", alpha="1", gamma="1"), "unused"),
        (lambda: mf.TU.formula(ONE), r"TU.linear\(basis\)"),
        (lambda: mf.ETU.formula("1", alpah="1").family(MARKET), "did you mean 'alpha'"),
        (lambda: mf.estimate(MARKET, mf.TU.formula("1")).changes(by="age"), "'husband_age'"),
    ],
)
def test_a_wrong_call_says_what_to_do(call, message):
    with pytest.raises(mf.InputError, match=message):
        call()


def test_each_column_of_a_basis_is_what_it_says():
    spline = "bs(husband_age - wife_age, df=4, include_intercept=True)"
    basis = MARKET.basis(f"C(husband_age):C(wife_age) + {spline}")
    by_term = {}
    for column, values in zip(basis.columns, basis.matrix.toarray().T, strict=True):
        by_term.setdefault((column.term, column.kind, column.trait, column.side), []).append(column)
        if column.side == "wife":
            assert (values == (MARKET.pairs["wife_age"] == column.level)).all()
    assert {key: len(columns) for key, columns in by_term.items()} == {
        ("constant", "constant", None, None): 1,
        (spline, "expression", "age", None): 3,
        ("C(wife_age)", "expression", "age", "wife"): 4,
        ("C(husband_age):C(wife_age)", "interaction", "age", None): 20,
    }


def test_a_fit_keeps_the_columns_of_its_basis_in_every_market():
    basis, markets = MARKET.basis("wife_age"), {1970: MARKET, 1980: MARKET}
    for family in (mf.TU.linear(basis), mf.TU.formula("wife_age")):
        fit = mf.estimate(markets, family, own=["wife_age"])
        described = [(column.name, column.side) for column in fit.family.columns("phi")]
        assert described == [
            ("constant", None),
            ("wife_age:1970", "wife"),
            ("wife_age:1980", "wife"),
        ]
    assert mf.TU.linear(basis).named(["a", "b"]).columns("phi")[1] == mf.BasisColumn("b", "b")


def test_a_basis_must_describe_its_matrix():
    basis = MARKET.basis("wife_age")
    with pytest.raises(mf.InputError, match="the 1 columns that are described"):
        mf.Basis(basis.matrix, basis.columns[:1])
    with pytest.raises(mf.InputError, match="give a BasisColumn for each"):
        mf.Basis(basis.matrix, basis.names)
    with pytest.raises(mf.InputError, match="add bases of one market"):
        basis + mf.Basis(basis.matrix[:3], basis.columns)


@pytest.mark.parametrize("sign", "&|")
def test_comparisons_joined_without_brackets_are_refused(sign):
    with pytest.raises(mf.InputError, match="in brackets") as error:
        MARKET.basis(f"I(husband_age > 25 {sign} wife_age > 25)")
    remedy = str(error.value).partition("as in ")[2]
    both = (np.logical_and if sign == "&" else np.logical_or)(HIS_AGE > 25, HER_AGE > 25)
    for formula in (f"I({remedy})", f"I(({remedy}) == 1)"):
        assert MARKET.basis(formula).matrix.toarray()[:, 1].tolist() == both.ravel().tolist()
    with pytest.raises(mf.InputError, match="in brackets"):
        MARKET.basis(f"I((husband_region == 'South') {sign} wife_age > 25)")
