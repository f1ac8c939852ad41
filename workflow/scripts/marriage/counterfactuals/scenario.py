"""A study's scenario: the counterfactual supplies, and the factor t on the matching function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from marriage.counterfactuals.conditions import (
    Rule,
    chosen_couples,
    chosen_markets,
    chosen_types,
    in_words,
    markets_in_words,
)
from marriage.errors import InputError
from marriage.study.aid import shift_matrix
from marriage.study.tables import StudyTables, side
from marriage.study.traits import SEXES

AID_DESCRIPTION = "The Social Security Student Benefit Program had not been ended in 1982"

Floats = NDArray[np.float64]


@dataclass(frozen=True)
class Scenario:
    """`supplies` follows the singles' table and `t` the marriages'. No description, no scenario."""

    description: str | None
    supplies: Floats
    t: Floats


@dataclass(frozen=True)
class SupplyMap:
    """One sex's counterfactual supplies as a function of those available.

    `matrix` is its Jacobian. `constant` holds the supplies of types with nobody available.
    """

    matrix: Floats
    constant: Floats

    def __call__(self, available: ArrayLike) -> Floats:
        return self.matrix @ np.asarray(available, dtype=float) + self.constant


def supply_maps(
    singles: pd.DataFrame, effects: pd.DataFrame | None = None
) -> tuple[SupplyMap, SupplyMap]:
    """The men's map and the women's, from data/singles.csv.

    With the aid's `effects` people change type. Otherwise each type keeps its own ratio of
    counterfactual to available.
    """
    men, women = (_supply_map(side(singles, sex), effects) for sex in SEXES)
    return men, women


def aid_scenario(tables: StudyTables, effects: pd.DataFrame) -> Scenario:
    maps = zip(supply_maps(tables.singles, effects), (tables.men, tables.women), strict=True)
    supplies = np.concatenate([shift(types["available"]) for shift, types in maps])
    return Scenario(AID_DESCRIPTION, supplies, np.ones(len(tables.marriages)))


def configured_scenario(
    tables: StudyTables, setting: Rule | None, given: Sequence[float] | None, key: str = "scenario"
) -> Scenario:
    """The scenario of the config's `setting` at `key`, and of a `given` counterfactual column."""
    setting = setting or {}
    within = chosen_markets(tables, setting, key)
    supplies = np.array(tables.singles["available"], dtype=float)
    if given is not None:
        supplies = np.where(np.repeat(within, sum(tables.shape)), given, supplies)
    changes = [] if given is None else ["the supplies of the counterfactual column"]
    if given is not None and setting.get("supplies"):
        raise InputError(
            f"config key {key}.supplies: the singles file has a counterfactual column too. "
            "Keep one of the two."
        )
    for number, rule in enumerate(setting.get("supplies") or [], 1):
        chosen = chosen_types(tables, rule, f"{key}.supplies, rule {number}", within)
        supplies[chosen] *= rule["factor"]
        sexes = tables.singles["sex"][chosen].unique()
        who = " and ".join({"male": "men", "female": "women"}[sex] for sex in sexes)
        who += in_words(rule, "where") + markets_in_words(tables, rule, key)
        changes.append(f"{who} × {rule['factor']:g}")

    t = np.ones(len(tables.marriages))
    surplus = setting.get("surplus")
    rules = [{"t": surplus}] if isinstance(surplus, int | float) else surplus or []
    for number, rule in enumerate(rules, 1):
        t[chosen_couples(tables, rule, f"{key}.surplus, rule {number}", within)] *= rule["t"]
        couples = in_words(rule, "husband", "wife", "same", "different")
        couples += markets_in_words(tables, rule, key)
        changes.append(f"factor t = {rule['t']:g} for {'' if couples else 'all '}couples{couples}")

    if setting.get("description") and not changes:
        raise InputError(
            f"config key {key} has a description but changes nothing. Give it supplies or "
            "surplus, or give the singles file a counterfactual column that differs from available."
        )
    summary = "; ".join(changes)
    if changes and (limit := markets_in_words(tables, setting, key)):
        summary += f"; only{limit}"
    description = setting.get("description") or summary[:1].upper() + summary[1:] or None
    return Scenario(description, supplies, t)


def touched_markets(singles: Mapping[str, pd.DataFrame], t: Mapping[str, ArrayLike]) -> list[str]:
    """The markets that the scenario changes, or all of them if it changes none.

    Each market has its rows of data/singles.csv, and its factors t.
    """
    touched = [
        name
        for name, types in singles.items()
        if (types["counterfactual"] != types["available"]).any() or np.any(np.not_equal(t[name], 1))
    ]
    return touched or list(singles)


def _supply_map(types: pd.DataFrame, effects: pd.DataFrame | None) -> SupplyMap:
    if effects is not None:
        return SupplyMap(shift_matrix(types, effects), np.zeros(len(types)))
    before, after = types[["available", "counterfactual"]].to_numpy(dtype=float).T
    ratios = np.divide(after, before, out=np.zeros(len(types)), where=before > 0)
    return SupplyMap(np.diag(ratios), np.where(before > 0, 0.0, after))
