"""A study's scenario: the counterfactual supplies, and the factor t on the matching function."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from marriage.common.aid import shift_matrix
from marriage.common.errors import InputError
from marriage.common.market import Market, side, trait_scores
from marriage.common.spelling import column_name, fold, listing, unknown
from marriage.common.traits import SEXES, Trait, label

AID_DESCRIPTION = "The Social Security Student Benefit Program had not been ended in 1982"

Floats = NDArray[np.float64]
Rule = Mapping[str, Any]


@dataclass(frozen=True)
class Scenario:
    """`supplies` follows `Market.singles` and `t` its `marriages`. No description, no scenario."""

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


def aid_scenario(market: Market, effects: pd.DataFrame) -> Scenario:
    maps = zip(supply_maps(market.singles, effects), (market.men, market.women), strict=True)
    supplies = np.concatenate([shift(types["available"]) for shift, types in maps])
    return Scenario(AID_DESCRIPTION, supplies, np.ones(len(market.marriages)))


def configured_scenario(
    market: Market, setting: Rule | None, given: Sequence[float] | None, key: str = "scenario"
) -> Scenario:
    """The scenario of the config's `setting` at `key`, and of a `given` counterfactual column."""
    setting = setting or {}
    supplies = np.array(market.singles["available"] if given is None else given, dtype=float)
    changes = [] if given is None else ["the supplies of the counterfactual column"]
    if given is not None and setting.get("supplies"):
        raise InputError(
            f"config key {key}.supplies: the singles file has a counterfactual column too. "
            "Keep one of the two."
        )
    for number, rule in enumerate(setting.get("supplies") or [], 1):
        chosen = _types(market, rule, f"{key}.supplies, rule {number}")
        supplies[chosen] *= rule["factor"]
        sexes = market.singles["sex"][chosen].unique()
        who = " and ".join({"male": "men", "female": "women"}[sex] for sex in sexes)
        changes.append(f"{who}{_in_words(rule, 'where')} × {rule['factor']:g}")

    t = np.ones(len(market.marriages))
    surplus = setting.get("surplus")
    rules = [{"t": surplus}] if isinstance(surplus, int | float) else surplus or []
    for number, rule in enumerate(rules, 1):
        t[_couples(market, rule, f"{key}.surplus, rule {number}")] *= rule["t"]
        couples = _in_words(rule, "husband", "wife", "same", "different")
        changes.append(f"factor t = {rule['t']:g} for {'' if couples else 'all '}couples{couples}")

    if setting.get("description") and not changes:
        raise InputError(
            f"config key {key} has a description but changes nothing. Give it supplies or "
            "surplus, or give the singles file a counterfactual column that differs from available."
        )
    summary = "; ".join(changes)
    description = setting.get("description") or summary[:1].upper() + summary[1:] or None
    return Scenario(description, supplies, t)


def _supply_map(types: pd.DataFrame, effects: pd.DataFrame | None) -> SupplyMap:
    if effects is not None:
        return SupplyMap(shift_matrix(types, effects), np.zeros(len(types)))
    before, after = types[["available", "counterfactual"]].to_numpy(dtype=float).T
    ratios = np.divide(after, before, out=np.zeros(len(types)), where=before > 0)
    return SupplyMap(np.diag(ratios), np.where(before > 0, 0.0, after))


def _types(market: Market, rule: Rule, key: str) -> NDArray[np.bool_]:
    chosen = _meeting(market.singles, market.traits, rule.get("where", {}), key)
    chosen &= market.singles["sex"].isin([rule["sex"]] if "sex" in rule else SEXES).to_numpy()
    return _some(chosen, "type", key)


def _couples(market: Market, rule: Rule, key: str) -> NDArray[np.bool_]:
    husbands = _meeting(market.men, market.traits, rule.get("husband", {}), key)
    chosen = husbands[:, None] & _meeting(market.women, market.traits, rule.get("wife", {}), key)
    for relation in ("same", "different"):
        for name in _as_list(rule.get(relation, [])):
            trait = _trait(market.traits, name, key)
            his, hers = (trait_scores(t[trait.name], trait) for t in (market.men, market.women))
            distance = np.abs(his[:, None] - hers)
            chosen &= distance == 0 if relation == "same" else distance > 0
    return _some(chosen.ravel(), "pair of types", key)


def _meeting(
    types: pd.DataFrame, traits: Sequence[Trait], conditions: Rule, key: str
) -> NDArray[np.bool_]:
    """The types that meet every condition: a value, a list of values, or `from` and `to`."""
    chosen = np.ones(len(types), dtype=bool)
    for name, condition in conditions.items():
        trait = _trait(traits, name, key)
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
    if (
        bound
        and trait.kind == "numeric"
        and re.fullmatch(r"[+-]?\d+\.?\d*(e[+-]?\d+)?", str(value))
    ):
        return float(value)
    for position, level in enumerate(trait.levels):
        if fold(label(level)) == fold(label(value)):
            return float(level) if trait.kind == "numeric" else position
    levels = map(label, trait.levels)
    raise InputError(f"config key {key}: {unknown(trait.name, label(value), levels)}")


def _trait(traits: Sequence[Trait], name: str, key: str) -> Trait:
    by_name = {trait.name: trait for trait in traits}
    if column_name(name) not in by_name:
        raise InputError(f"config key {key}: {unknown('trait', name, by_name)}")
    return by_name[column_name(name)]


def _some(chosen: NDArray[np.bool_], what: str, key: str) -> NDArray[np.bool_]:
    if not chosen.any():
        raise InputError(f"config key {key}: no {what} meets its conditions. Widen or remove them.")
    return chosen


def _as_list(value: Any) -> list[Any]:
    return value if isinstance(value, list) else [value]


def _in_words(rule: Rule, *keys: str) -> str:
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
