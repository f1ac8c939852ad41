"""Table 3: who would have gone to college, had the student benefit not been ended in 1982."""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from marriage.errors import InputError

ELIGIBLE_AGES = (18, 19, 20, 21)
AFFECTED_AGES = tuple(range(18, 26))
_YEARS_WITHOUT_AID = 4  # 1982 to 1986


def aid_effects(rho: ArrayLike, gamma: float, delta: float) -> pd.DataFrame:
    """The `share` of HS singles of each `age` in 1986 who would be Col, and its `formula`.

    `rho` is the eligible share at ages 18 to 21: one number or four. The aid raises the chance
    of entering college at 18 by `gamma`, and that of completing each later year by `delta`.
    A cohort sums the effects of the ages that it passed from 1982 to 1986.
    """
    eligible = np.broadcast_to(np.asarray(rho, dtype=float), len(ELIGIBLE_AGES))
    effects = dict(zip(ELIGIBLE_AGES, eligible * [gamma, delta, delta, delta], strict=True))
    rows = []
    for age in AFFECTED_AGES:
        passed = [past for past in ELIGIBLE_AGES if age - _YEARS_WITHOUT_AID <= past <= age]
        share = sum(effects[past] for past in passed)
        if not 0 <= share <= 1:
            raise InputError(
                f"The aid would move a share of {share:.3g} of the HS singles aged {age}, which "
                f"is not from 0 to 1 (rho {eligible.round(4).tolist()}, gamma {gamma:g}, delta "
                f"{delta:g}). Change the config keys aid.rho, aid.gamma or aid.delta."
            )
        rows.append((age, _formula(passed), share))
    return pd.DataFrame(rows, columns=["age", "formula", "share"])


def shift_matrix(types: pd.DataFrame, effects: pd.DataFrame) -> NDArray[np.float64]:
    """The matrix R for which one side's counterfactual supplies are `R @ available`.

    `types` has that side's `age` and `education`, in order; `effects` is from `aid_effects`.
    Each column sums to one: people change education, and nobody enters or leaves the market.
    """
    rows = {key: row for row, key in enumerate(zip(types["age"], types["education"], strict=True))}
    if len(rows) < len(types):
        raise ValueError("types must be one side's, with each age and education once")
    shift = np.eye(len(types))
    for age, share in zip(effects["age"], effects["share"], strict=True):
        school, college = rows.get((age, "HS")), rows.get((age, "Col"))
        if school is None or share == 0:
            continue
        if college is None:
            raise InputError(
                f"The aid moves HS singles aged {age} to Col, but that is not a type. "
                "Lower the config key us1987.youngest.Col."
            )
        shift[school, school] -= share
        shift[college, school] += share
    return shift


def _formula(ages: Sequence[int]) -> str:
    return " + ".join(f"rho_{age}*{'gamma' if age == 18 else 'delta'}" for age in ages)
