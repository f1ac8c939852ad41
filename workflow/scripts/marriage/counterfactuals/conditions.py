"""The types, couples and markets that a scenario's rule chooses, and that choice in words."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.arrays import Mask
from marriage.errors import InputError
from marriage.study.selector import Conditions, Selector, Value, as_list
from marriage.study.tables import PLAIN_NUMBER, StudyTables, key_table, trait_scores
from marriage.study.traits import SEXES, Trait, label
from marriage.wording.spelling import column_name, fold, short_list, unknown

Rule = Mapping[str, Any]


def chosen_markets(tables: StudyTables, rule: Rule, key: str) -> Mask:
    """For each market, whether it is among the rule's `markets`. Without that key, all are."""
    if "markets" not in rule:
        return np.ones(len(tables.names), dtype=bool)
    if not tables.by:
        raise InputError(
            f"config key {key}: markets limits it to some markets, but the study has only one. "
            "Remove that key, or split the study with its own key markets.by."
        )
    if isinstance(limit := rule["markets"], Mapping):
        keys, columns = key_table(tables)
        return _some(_meeting(keys, columns, limit, key, "by column"), "market", key)
    names = Trait("market", "unordered", tables.names)
    return _meeting(pd.DataFrame({"market": tables.names}), [names], {"market": limit}, key)


def chosen_types(tables: StudyTables, rule: Rule, key: str, within: Mask) -> Mask:
    """The rows of `tables.singles` that a rule on supplies chooses, `within` some markets."""
    chosen = _of_side(tables, tables.pooled_singles, rule.get("where", {}), key)
    chosen &= (within & chosen_markets(tables, rule, key))[:, None]
    sexes = tables.singles["sex"].isin([rule["sex"]] if "sex" in rule else SEXES)
    return _some(chosen.ravel() & sexes.to_numpy(), "type", key)


def chosen_couples(tables: StudyTables, rule: Rule, key: str, within: Mask) -> Mask:
    """The rows of `tables.marriages` that a rule on the surplus chooses."""
    husbands = _of_side(tables, tables.men, rule.get("husband", {}), key)
    wives = _of_side(tables, tables.women, rule.get("wife", {}), key)
    chosen = husbands[:, :, None] & wives[:, None, :]
    chosen &= (within & chosen_markets(tables, rule, key))[:, None, None]
    for relation in ("same", "different"):
        for name in as_list(rule.get(relation, [])):
            trait = _trait(tables.traits, name, key)
            his, hers = (trait_scores(t[trait.name], trait) for t in (tables.men, tables.women))
            distance = np.abs(his[:, None] - hers)
            chosen &= distance == 0 if relation == "same" else distance > 0
    return _some(chosen.ravel(), "pair of types", key)


def in_words(rule: Rule, *keys: str) -> str:
    """The conditions under these keys of a rule, as in " with wife's age to 17, same region"."""
    parts = []
    for key in keys:
        if key in ("same", "different"):
            parts += [f"{key} {name}" for name in as_list(rule.get(key, []))]
        else:
            whose = f"{key}'s " if key in ("husband", "wife") else ""
            conditions = Selector(rule.get(key, {})).conditions
            parts += [whose + condition.in_words() for condition in conditions]
    return f" with {', '.join(parts)}" if parts else ""


def markets_in_words(tables: StudyTables, rule: Rule, key: str) -> str:
    if "markets" not in rule:
        return ""
    if isinstance(rule["markets"], Mapping):
        return f" in the markets{in_words(rule, 'markets')}"
    return " in " + " and in ".join(np.array(tables.names)[chosen_markets(tables, rule, key)])


def _of_side(tables: StudyTables, types: pd.DataFrame, conditions: Conditions, key: str) -> Mask:
    """A row for each market and a column for each of `types`. Conditions may name `by` columns."""
    keys, columns = key_table(tables)
    table = keys.merge(types, how="cross")
    return _meeting(table, [*tables.traits, *columns], conditions, key).reshape(len(keys), -1)


def _meeting(
    table: pd.DataFrame,
    traits: Sequence[Trait],
    conditions: Conditions,
    key: str,
    what: str = "trait",
) -> Mask:
    """The rows that meet every condition. `what` is a message's word for one of `traits`."""

    def columns_named(name: str) -> list[_TraitColumn]:
        trait = _trait(traits, name, key, what)
        return [_TraitColumn(trait, trait_scores(table[trait.name], trait), key)]

    return Selector(conditions).rows(len(table), columns_named)


@dataclass(frozen=True)
class _TraitColumn:
    """A trait as the selector needs it, for the rule at `key`. `scores` are its `trait_scores`."""

    trait: Trait
    scores: NDArray[np.float64]
    key: str

    def equal_to(self, value: Value) -> Mask:
        return self.scores == self._score_of_level(value)

    def between(self, low: Value | None, high: Value | None) -> Mask:
        if self.trait.kind == "unordered":
            raise InputError(
                f"config key {self.key}: from and to need an order, and {self.trait.name!r} has "
                f"none. List the values that you mean, of {short_list(self.trait.levels)}."
            )
        least = -np.inf if low is None else self._score_of_bound(low)
        most = np.inf if high is None else self._score_of_bound(high)
        return (self.scores >= least) & (self.scores <= most)

    def _score_of_bound(self, bound: Value) -> float:
        """A numeric trait's bound need not be one of its levels."""
        if self.trait.kind == "numeric" and PLAIN_NUMBER.fullmatch(str(bound)):
            return float(bound)
        return self._score_of_level(bound)

    def _score_of_level(self, value: Value) -> float:
        # The code 010 is the level 10, unless a level is spelt 010.
        for wanted in (value, float(value) if PLAIN_NUMBER.fullmatch(str(value)) else value):
            for position, level in enumerate(self.trait.levels):
                if fold(label(level)) == fold(label(wanted)):
                    return float(level) if self.trait.kind == "numeric" else position
        problem = unknown(self.trait.name, label(value), map(label, self.trait.levels))
        raise InputError(f"config key {self.key}: {problem}")


def _trait(traits: Sequence[Trait], name: str, key: str, what: str = "trait") -> Trait:
    by_name = {trait.name: trait for trait in traits}
    if column_name(name) not in by_name:
        raise InputError(f"config key {key}: {unknown(what, name, by_name)}")
    return by_name[column_name(name)]


def _some(chosen: Mask, what: str, key: str) -> Mask:
    if not chosen.any():
        raise InputError(f"config key {key}: no {what} meets its conditions. Widen or remove them.")
    return chosen
