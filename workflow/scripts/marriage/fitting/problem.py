"""A study's market and specification, in the library's terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.common.errors import InputError
from marriage.common.market import Market
from marriage.common.specification import build_basis
from marriage.common.traits import label
from marriage.fitting.design import sampling_design
from marriage.fitting.models import FREE, fixed_kappa

_OTHER_FAMILIES: dict[str, tuple[Any, dict[str, None]]] = {
    "tu": (mf.TU, {}),
    "ntu": (mf.NTU, {}),
    "harmonic": (mf.Harmonic, {}),
    "dagsvik": (mf.Dagsvik, {}),
    "csw": (mf.CSW, {"men_exponent": None}),
    "cobb_douglas": (mf.CobbDouglas, {"men_exponent": None, "women_exponent": None}),
}
# The library's remedies, for someone who has only the config.
_REMEDIES = {
    "use estimate": "rely on the fitted models",
    "use a basis that is smooth across types": "choose polynomials under the config key terms",
}


class Problem:
    """`settings` has `terms`, and where they matter `sample_size`, `kappa_bounds` and `dynamic`."""

    def __init__(self, market: Market, specification: str, settings: Mapping[str, Any]) -> None:
        self.market, self.settings = market, settings
        self.observed = observed_matching(market)
        self.sampling = sampling_design(market, settings.get("sample_size"))
        basis, names = build_basis(market, specification, settings["terms"])
        self._base = mf.TU.linear(basis).named(names)

    def family(self, model: str) -> mf.Family:
        if model in _OTHER_FAMILIES:
            kind, fields = _OTHER_FAMILIES[model]
            return self._base.as_kind(kind, **fields)
        if model == "dynamic":
            return self._base.as_kind(mf.Dynamic, **_ageing(self.market, self.settings["dynamic"]))
        family = self.at_kappa(fixed_kappa(model))
        return family.bounded(kappa=self.settings["kappa_bounds"]) if model == FREE else family

    def at_kappa(self, kappa: float | None) -> mf.Family:
        return self._base.as_kind(mf.ETU, kappa=kappa)


def observed_matching(market: Market) -> mf.Matching:
    supplies = market.men["available"], market.women["available"]
    return mf.Matching.from_supplies(market.matrix(), *supplies)


@contextmanager
def in_words(market: Market) -> Iterator[None]:
    """Turn the library's errors into the workflow's, with each type named by its traits."""

    def describe(found: re.Match[str]) -> str:
        row = (market.men if found[1] == "men" else market.women).iloc[int(found[2])]
        known = [trait.name for trait in market.traits if not pd.isna(row[trait.name])]
        return f"{found[1]} with " + ", ".join(f"{name} {label(row[name])}" for name in known)

    try:
        yield
    except mf.MatchfnError as error:
        text = re.sub(r"\b(men|women)( is \S+) for (type \d+)", r"\1 of \3\2", str(error))
        for remedy, ours in _REMEDIES.items():
            text = text.replace(remedy, ours)
        raise InputError(re.sub(r"\b(men|women) of type (\d+)", describe, text)) from error


def _ageing(market: Market, rates: Mapping[str, float]) -> dict[str, Any]:
    """The dynamic model's fields. A period is the step between ages."""
    age = next((t for t in market.traits if t.name == "age" and t.kind == "numeric"), None)
    steps = np.diff(np.array(age.levels, dtype=float)) if age else np.array([])
    if not (age and len(steps) and np.allclose(steps, steps[0])):
        raise InputError(
            "the model dynamic needs a numeric trait named age, with evenly spaced values. "
            "Give the study one, or take dynamic out of the config key models."
        )
    following = dict(zip(age.levels, age.levels[1:], strict=False))
    fields: dict[str, Any] = {
        "discount": rates["discount"] ** steps[0],
        "divorce": 1 - (1 - rates["divorce"]) ** steps[0],
    }
    for name, types in (("older_men", market.men), ("older_women", market.women)):
        now = types[[trait.name for trait in market.traits]]
        later = now.assign(age=now["age"].map(following))
        index = pd.MultiIndex.from_frame(now.astype({"age": float}))
        fields[name] = index.get_indexer(pd.MultiIndex.from_frame(later.astype({"age": float})))
    return fields
