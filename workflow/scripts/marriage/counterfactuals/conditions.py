"""The types, couples and markets that a scenario's rule chooses, and that choice in words."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.errors import InputError
from marriage.study.tables import StudyTables, trait_scores
from marriage.study.traits import SEXES, Trait, label
from marriage.wording.spelling import column_name, fold, listing, unknown

Rule = Mapping[str, Any]
Mask = NDArray[np.bool_]

_NUMBER = re.compile(r"[+-]?\d+\.?\d*(e[+-]?\d+)?")


def chosen_markets(market: StudyTables, rule: Rule, key: str) -> Mask:
    """For each market, whether it is among the rule's `markets`. Without that key, all are."""
    if "markets" not in rule:
        return np.ones(len(market.names), dtype=bool)
    if not market.by:
        raise InputError(
            f"config key {key}: markets limits it to some markets, but the study has only one. "
            "Remove that key, or split the study with its own key markets.by."
        )
    if isinstance(limit := rule["markets"], Mapping):
        keys, columns = _key_table(market)
        return _some(_meeting(keys, columns, limit, key, "by column"), "market", key)
    names = Trait("market", "unordered", market.names)
    return _meeting(pd.DataFrame({"market": market.names}), [names], {"market": limit}, key)


def chosen_types(market: StudyTables, rule: Rule, key: str, within: Mask) -> Mask:
    """The rows of `market.singles` that a rule on supplies chooses, `within` some markets."""
    chosen = _of_side(market, market.pooled_singles, rule.get("where", {}), key)
    chosen &= (within & chosen_markets(market, rule, key))[:, None]
    sexes = market.singles["sex"].isin([rule["sex"]] if "sex" in rule else SEXES)
    return _some(chosen.ravel() & sexes.to_numpy(), "type", key)


def chosen_couples(market: StudyTables, rule: Rule, key: str, within: Mask) -> Mask:
    """The rows of `market.marriages` that a rule on the surplus chooses."""
    husbands = _of_side(market, market.men, rule.get("husband", {}), key)
    wives = _of_side(market, market.women, rule.get("wife", {}), key)
    chosen = husbands[:, :, None] & wives[:, None, :]
    chosen &= (within & chosen_markets(market, rule, key))[:, None, None]
    for relation in ("same", "different"):
        for name in _as_list(rule.get(relation, [])):
            trait = _trait(market.traits, name, key)
            his, hers = (trait_scores(t[trait.name], trait) for t in (market.men, market.women))
            distance = np.abs(his[:, None] - hers)
            chosen &= distance == 0 if relation == "same" else distance > 0
    return _some(chosen.ravel(), "pair of types", key)


def markets_in_words(market: StudyTables, rule: Rule, key: str) -> str:
    if "markets" not in rule:
        return ""
    if isinstance(rule["markets"], Mapping):
        return f" in the markets{in_words({'where': rule['markets']}, 'where')}"
    return " in " + " and in ".join(np.array(market.names)[chosen_markets(market, rule, key)])


def _key_table(market: StudyTables) -> tuple[pd.DataFrame, list[Trait]]:
    """The markets' keys, with each `by` column as a trait: numeric if it holds plain numbers."""
    keys, columns = market.keys.map(label), []
    for name in market.by:
        texts = keys[name].unique()
        if all(_NUMBER.fullmatch(text) and label(float(text)) == text for text in texts):
            columns.append(Trait(name, "numeric", tuple(map(float, texts))))
        else:
            columns.append(Trait(name, "unordered", tuple(texts)))
    return keys, columns


def _of_side(market: StudyTables, types: pd.DataFrame, conditions: Rule, key: str) -> Mask:
    """A row for each market and a column for each of `types`. Conditions may name `by` columns."""
    keys, columns = _key_table(market)
    table = keys.merge(types, how="cross")
    return _meeting(table, [*market.traits, *columns], conditions, key).reshape(len(keys), -1)


def _meeting(
    types: pd.DataFrame, traits: Sequence[Trait], conditions: Rule, key: str, what: str = "trait"
) -> Mask:
    """The types that meet every condition: a value, a list of values, or `from` and `to`."""
    chosen = np.ones(len(types), dtype=bool)
    for name, condition in conditions.items():
        trait = _trait(traits, name, key, what)
        scores = trait_scores(types[trait.name], trait)
        if not isinstance(condition, Mapping):
            chosen &= np.isin(scores, [_score(trait, v, key) for v in _as_list(condition)])
            continue
        if trait.kind == "unordered":
            raise InputError(
                f"config key {key}: from and to need an order, and {trait.name!r} has none. "
                f"List the values that you mean, of {listing(trait.levels)}."
            )
        for end, compare in (("from", np.greater_equal), ("to", np.less_equal)):
            if end in condition:
                chosen &= compare(scores, _score(trait, condition[end], key, bound=True))
    return chosen


def _score(trait: Trait, value: float | str, key: str, bound: bool = False) -> float:
    """The value on the scale of `trait_scores`. A numeric `bound` need not be a level."""
    if bound and trait.kind == "numeric" and _NUMBER.fullmatch(str(value)):
        return float(value)
    for position, level in enumerate(trait.levels):
        if fold(label(level)) == fold(label(value)):
            return float(level) if trait.kind == "numeric" else position
    levels = map(label, trait.levels)
    raise InputError(f"config key {key}: {unknown(trait.name, label(value), levels)}")


def _trait(traits: Sequence[Trait], name: str, key: str, what: str = "trait") -> Trait:
    by_name = {trait.name: trait for trait in traits}
    if column_name(name) not in by_name:
        raise InputError(f"config key {key}: {unknown(what, name, by_name)}")
    return by_name[column_name(name)]


def _some(chosen: Mask, what: str, key: str) -> Mask:
    if not chosen.any():
        raise InputError(f"config key {key}: no {what} meets its conditions. Widen or remove them.")
    return chosen


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def in_words(rule: Rule, *keys: str) -> str:
    parts = []
    for key in keys:
        if key in ("same", "different"):
            parts += [f"{key} {name}" for name in _as_list(rule.get(key, []))]
            continue
        for name, condition in rule.get(key, {}).items():
            if isinstance(condition, Mapping):
                values = " ".join(f"{end} {label(condition[end])}" for end in sorted(condition))
            else:
                values = " or ".join(map(label, _as_list(condition)))
            parts.append(f"{name} {values}" if key == "where" else f"{key}'s {name} {values}")
    return f" with {', '.join(parts)}" if parts else ""
