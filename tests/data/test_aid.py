import numpy as np
import pandas as pd
import pytest

from marriage.errors import InputError
from marriage.study.aid import aid_effects, shift_matrix


def types(ages=range(16, 30), levels=("HS", "Col", "GS")):
    return pd.DataFrame([(a, e) for a in ages for e in levels], columns=["age", "education"])


def test_effects_are_table_3():
    a, b, c, d = 0.11 * 0.243, 0.12 * 0.161, 0.13 * 0.161, 0.17 * 0.161
    effects = aid_effects([0.11, 0.12, 0.13, 0.17], 0.243, 0.161)
    assert effects["age"].tolist() == list(range(18, 26))
    expected = [a, a + b, a + b + c, a + b + c + d, a + b + c + d, b + c + d, c + d, d]
    np.testing.assert_allclose(effects["share"], expected, rtol=1e-14)
    assert effects["formula"][1] == "rho_18*gamma + rho_19*delta"
    assert effects["formula"][6] == "rho_20*delta + rho_21*delta"


def test_one_rho_stands_for_four():
    assert aid_effects(0.1, 0.2, 0.3).equals(aid_effects([0.1] * 4, 0.2, 0.3))


def test_a_share_above_one_is_refused():
    with pytest.raises(InputError, match=r"aged 19.*aid\.rho"):
        aid_effects(0.9, 0.9, 0.9)


def test_shift_moves_hs_to_col_at_the_same_age_in_any_order_of_types():
    rng = np.random.default_rng(0)
    side = types().sample(frac=1, random_state=1)
    index = pd.MultiIndex.from_frame(side)
    before = pd.Series(rng.uniform(1, 9, len(side)), index)
    effects = aid_effects(rng.uniform(0, 0.3, 4), 0.243, 0.161)
    expected = before.copy()
    for age, share in zip(effects["age"], effects["share"], strict=True):
        expected[age, "HS"] -= share * before[age, "HS"]
        expected[age, "Col"] += share * before[age, "HS"]
    np.testing.assert_allclose(shift_matrix(side, effects) @ before.to_numpy(), expected)


def test_shift_skips_absent_ages_but_needs_somewhere_to_go():
    effects = aid_effects(0.1, 0.243, 0.161)
    np.testing.assert_array_equal(shift_matrix(types(range(30, 33)), effects), np.eye(9))
    with pytest.raises(InputError, match="aged 18"):
        shift_matrix(types(levels=["HS"]), effects)
