"""Formulas in a config: what they mean, and that they never run code."""

import builtins

import numpy as np
import pytest

import matchfn as mf
from markets.sample import made_up, read_study
from marriage.errors import InputError
from marriage.fitting.own import OwnTerms
from marriage.fitting.problem import Problem
from marriage.specification import formula_language
from marriage.specification.formulas import formula_bases


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return read_study(tmp_path_factory.mktemp("sample"), traits={"education": ["HS", "Col", "GS"]})


@pytest.fixture(scope="module")
def market(study):
    return study.pooled


def step(labels):
    return labels.map({"HS": 0, "Col": 1, "GS": 2})


@pytest.mark.parametrize(
    ("term", "by_hand"),
    [
        ("husband_age", lambda c: c.husband_age),
        ("abs(husband_age - wife_age)", lambda c: abs(c.husband_age - c.wife_age)),
        ("I(-wife_age**2 / 10 % 7)", lambda c: -(c.wife_age**2) / 10 % 7),
        ("log(husband_age):sqrt(wife_age)", lambda c: np.log(c.husband_age) * c.wife_age**0.5),
        ("clip(husband_age - wife_age, -5, 0)", lambda c: (c.husband_age - c.wife_age).clip(-5, 0)),
        ("center(wife_age)", lambda c: c.wife_age - 25),
        ("I(husband_region == wife_region)", lambda c: c.husband_region == c.wife_region),
        ("I(wife_region != 'Québec')", lambda c: c.wife_region != "Québec"),
        ("I(20 < wife_age <= 25)", lambda c: c.wife_age == 25),
        ("I(husband_education in ['HS', 'GS'])", lambda c: c.husband_education != "Col"),
        ("I(wife_age not in [20, 30])", lambda c: c.wife_age == 25),
        ("I(husband_education >= 'Col')", lambda c: c.husband_education != "HS"),
        (
            "I(husband_education > wife_education)",
            lambda c: step(c.husband_education) > step(c.wife_education),
        ),
        ("I(2 * steps(husband_education))", lambda c: 2 * step(c.husband_education)),
        ("I((wife_age > 20) + (wife_age > 25))", lambda c: (c.wife_age - 20) / 5),
        ("I(wife_age > 20 and not wife_age > 25)", lambda c: c.wife_age == 25),
        ("where(wife_age > 20, husband_age, 1)", lambda c: c.husband_age.where(c.wife_age > 20, 1)),
        ("C(wife_education, reference='Col')", lambda c: c.wife_education == "HS"),
        ("bs(wife_age, df=1, degree=1)", lambda c: (c.wife_age - 20) / 10),
    ],
)
def test_a_term_is_the_column_built_by_hand(study, term, by_hand):
    basis = formula_bases(study.pooled, term)["phi"]
    assert basis.names[0] == "constant"
    expected = np.column_stack([np.ones(12), by_hand(study.cells).astype(float)])
    np.testing.assert_allclose(basis.matrix.toarray(), expected, atol=1e-14)


def test_phi_has_the_columns_of_alpha_and_of_gamma_once(market):
    bases = formula_bases(market, {"alpha": "wife_age", "gamma": "I(2 * wife_age) + husband_age"})
    assert bases["gamma"].names == ["constant", "I(2 * wife_age)", "husband_age"]
    assert bases["phi"].names == ["constant", "wife_age", "husband_age"]


def test_each_model_gets_the_formulas_of_its_surpluses(study):
    formula = {"alpha": "wife_age", "gamma": "C(wife_region)"}
    problem = Problem(study, "symmetric", {"terms": None, "formula": formula})
    region = "C(wife_region)[T.Québec]"
    sides = ["alpha[constant]", "alpha[wife_age]", "gamma[constant]", f"gamma[{region}]"]
    assert problem.family("etu_1").names == problem.at_kappa(2).names == sides
    assert problem.family("tu").terms == ["constant", "wife_age", region]
    assert problem.family("tu_flexible").terms[:3] == ["constant", "wife_age", region]
    with pytest.raises(InputError, match="no asymmetric specification"):
        Problem(study, "asymmetric", problem.settings)


@pytest.mark.parametrize(
    ("own", "expected"),
    [
        ("log(wife_age)", ["log(wife_age)"]),
        ("wife_age", ["log(wife_age)", "poly(wife_age, 2)[1]", "poly(wife_age, 2)[2]"]),
        ("poly(wife_age, 2)", ["poly(wife_age, 2)[1]", "poly(wife_age, 2)[2]"]),
        ("wife_region", ["C(wife_region)[T.Québec]"]),
        ("husband_age:wife_age", ["husband_age:wife_age"]),
    ],
)
def test_own_names_a_term_or_what_its_functions_are_first_given(market, own, expected):
    terms = "log(wife_age) + poly(wife_age, 2) + C(wife_region) + abs(husband_age - wife_age)"
    basis = formula_bases(market, f"{terms} + husband_age:wife_age")["phi"]
    chosen = OwnTerms([own], basis.columns).parameters(mf.TU.linear(basis))
    assert chosen == [f"phi[{name}]" for name in expected]


@pytest.mark.parametrize(
    "formula",
    [
        "canary()",
        "I(canary())",
        "{canary()}",
        "C(wife_age, reference=canary())",
        "bs(wife_age, knots=[canary()])",
        "bs(wife_age, **canary())",
        "log(*canary())",
        "I(__import__('builtins').canary())",
        "I(eval('canary()'))",
        "I(wife_age.map(canary))",
        "I(wife_age.__class__)",
        "np.log(wife_age)",
        "I(wife_age[canary()])",
        "I((lambda: canary())())",
        "I([canary() for _ in [1]])",
        "I((x := canary()))",
        "I(f'{canary()}')",
        "I(wife_age if canary() else 1)",
        "I(wife_age in [canary()])",
        "I(`wife_age` + canary())",
        "I('a' * 10**9)",
        "I(1 << 99)",
        "bs(wife_age, df=1000000)",
        "poly(wife_age, 10**6)",
        "bs(bs(wife_age, df=4), df=4)",
        "(a + b + c)**50",
        "*".join(f"x{k}" for k in range(40)),
        "I(" + "-" * 1500 + "1)",
        "(" * 900 + "a" + ")" * 900 + "+" * 300,
        "y ~ wife_age",
        "wife_age | husband_age",
        ".",
        "I(wife_age\0)",
    ],
)
def test_what_is_not_allowed_is_refused_before_anything_is_evaluated(formula, monkeypatch):
    called = []
    monkeypatch.setattr(builtins, "canary", lambda *_: called.append(1), raising=False)
    with pytest.raises(InputError):
        formula_language.check(formula)
    assert not called


@pytest.mark.parametrize(
    "formula",
    [
        """center(where(1 == '" + str(canary()) + "', 1, wife_age))""",
        """center(where(1 == '"] if canary() else ["', 1, wife_age))""",
        "`canary()`",
        "I(canary)",
        "I(np)",
        "np",
        "I(wife_age + 9**9**9**9)",
    ],
)
def test_allowed_syntax_reaches_no_code_either(market, formula, monkeypatch):
    called = []
    monkeypatch.setattr(builtins, "canary", lambda *_: called.append(1), raising=False)
    with pytest.raises(InputError, match="config key formula"):
        formula_bases(market, formula)
    assert not called


@pytest.mark.parametrize(
    ("formula", "message"),
    [
        ("C(husband_aeg)", r"term C\(husband_aeg\) .* did you mean 'husband_age'"),
        ("C(age)", "did you mean 'husband_age' or 'wife_age'"),
        ("lg(wife_age)", r"term lg\(wife_age\), there is no function 'lg'. Did you mean 'log'"),
        ("bs(wife_age, fd=4)", "no option of bs 'fd'"),
        ("I(wife_region == 'Quebec')", "did you mean 'Québec'"),
        ("I(wife_region in ['Quebec'])", "did you mean 'Québec'"),
        ("I(wife_region > 'Québec')", "no order"),
        ("I(husband_education - wife_education)", r"write steps\(husband_education\)"),
        ("I(wife_age^2)", r"write \*\*"),
        ("log(wife_age - 20)", "-inf for wife_age 20"),
        ("bs(wife_age, 30):bs(husband_age, 30):wife_region", "the limit is 1,000"),
        ({"alpha": "1", "gamma": "wife"}, "config key formula.gamma: "),
    ],
)
def test_a_mistake_names_the_term_and_the_remedy(market, formula, message):
    with pytest.raises(InputError, match=message):
        formula_bases(market, formula)


@pytest.mark.parametrize("band", ["[20,25)", "(20,25]", "20-24 (}'s"])
def test_a_label_with_unpaired_brackets(tmp_path, band):
    study = read_study(tmp_path, *made_up(age=[band, "other"]), traits={"age": "unordered"})
    formula = f"I(husband_age == {band!r}) + C(wife_age, reference={band!r})"
    expected = [study.cells.husband_age == band, study.cells.wife_age != band]
    for basis in (formula_bases(study.pooled, formula)["phi"], study.pooled.basis(formula)):
        assert basis.matrix.toarray().T[1:].tolist() == np.array(expected).tolist()
        assert band in basis.names[1]
