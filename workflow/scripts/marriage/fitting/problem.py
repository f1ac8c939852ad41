"""A study's market and specification, in the library's terms."""

import re
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import pandas as pd

import matchfn as mf
from marriage.common.errors import InputError
from marriage.common.market import Market
from marriage.common.specification import build_basis
from marriage.common.traits import label
from marriage.fitting.design import Design, stated_design
from marriage.models import Ingredients, entry

# The library's remedies, for someone who has only the config.
_REMEDIES = {
    "use estimate": "rely on the fitted models",
    "use a basis that is smooth across types": "choose polynomials under the config key terms",
}


class Problem:
    """`settings` has `terms`, and the settings of the models asked for.

    The estimates do not depend on the `design`. Standard errors do, and need the study's.
    """

    def __init__(
        self,
        market: Market,
        specification: str,
        settings: Mapping[str, Any],
        design: Design | None = None,
    ) -> None:
        self.market, self.settings = market, settings
        self.observed = observed_matching(market)
        self.design = design or stated_design(market, settings)
        self.sampling = self.design.sampling(market)
        basis, names = build_basis(market, specification, settings["terms"])
        self._given = Ingredients(market, specification, settings, mf.TU.linear(basis).named(names))

    def family(self, model: str) -> mf.Family:
        return entry(model).family(self._given)

    def at_kappa(self, kappa: float | None) -> mf.Family:
        return self._given.basis.as_kind(mf.ETU, kappa=kappa)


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
