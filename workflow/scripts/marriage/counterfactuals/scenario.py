"""A study's scenario: the counterfactual supplies, and the factor t on the matching function."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from marriage.arrays import Floats
from marriage.counterfactuals.conditions import (
    Rule,
    chosen_couples,
    chosen_markets,
    in_words,
    markets_in_words,
)
from marriage.counterfactuals.supplies import SupplyRule, aid_matrix, ratio_matrix
from marriage.errors import InputError
from marriage.study.scenarios import changes_something, scenario_settings
from marriage.study.tables import StudyTables

AID_DESCRIPTION = "The Social Security Student Benefit Program had not been ended in 1982"


@dataclass(frozen=True)
class Scenario:
    """`supplies` follows the singles' table and `t` the marriages'. No description, no scenario.

    `matrix` says how the new supplies depend on the observed ones.
    """

    description: str | None
    supplies: Floats
    matrix: sparse.csr_array
    t: Floats


def aid_scenario(tables: StudyTables, effects: pd.DataFrame) -> Scenario:
    matrix = aid_matrix(tables.singles, effects)
    supplies = matrix @ tables.singles["available"].to_numpy(dtype=float)
    return Scenario(AID_DESCRIPTION, supplies, matrix, np.ones(len(tables.marriages)))


def configured_scenario(
    tables: StudyTables, setting: Rule | None, given: Sequence[float] | None, key: str = "scenario"
) -> Scenario:
    """The scenario of the config's `setting` at `key`, and of a `given` counterfactual column."""
    setting = setting or {}
    within = chosen_markets(tables, setting, key)
    supplies = np.array(tables.singles["available"], dtype=float)
    matrix, changes = sparse.eye_array(len(supplies), format="csr"), []
    if given is not None:
        if setting.get("supplies"):
            raise InputError(
                f"config key {key}.supplies: the singles file has a counterfactual column too. "
                "Keep one of the two."
            )
        supplies = np.where(np.repeat(within, sum(tables.shape)), given, supplies)
        matrix = ratio_matrix(tables.singles["available"], supplies)
        changes.append("the supplies of the counterfactual column")
    for number, rule in enumerate(setting.get("supplies") or [], 1):
        place = f"{key}.supplies, rule {number}"
        step, words = SupplyRule(tables, rule, place, within).apply(supplies)
        supplies, matrix = step @ supplies, step @ matrix
        changes.append(words)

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
    return Scenario(description, supplies, matrix, t)


def check_scenarios(tables: StudyTables, config: Rule, study: str) -> None:
    """Raise if a rule does not fit the study's types, before a long search has been spent."""
    for key, setting in scenario_settings(config, study).values():
        if changes_something(setting):
            configured_scenario(tables, setting, None, key)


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
