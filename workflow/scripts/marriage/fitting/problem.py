"""A study's market and specification, in the library's terms."""

import re
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from typing import Any

import pandas as pd

import matchfn as mf
from marriage.errors import InputError
from marriage.fitting.design import Design, stated_design
from marriage.fitting.own import DEFAULT, check_own, own_parameters
from marriage.models import Ingredients, entry
from marriage.specification.terms import build_basis
from marriage.study.tables import Market
from marriage.study.traits import label

# The library's remedies, for someone who has only the config.
_REMEDIES = {
    "use estimate": "rely on the fitted models",
    "use a basis that is smooth across types": "choose polynomials under the config key terms",
    "fix it, or use a basis without an effect for every type": "try fewer terms, or more markets",
    "raise max_steps, or try another start or": "try another search.seed, or",
}


class Problem:
    """`settings` has `terms`, any `formula` and `own`, and the settings of the models asked for.

    The estimates do not depend on the `design`. Standard errors do, and need the study's. With `by`
    columns, `observed` and `sampling` are dicts by market, as the library takes them.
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
        bases = _bases(market, specification, settings)
        self.own = list(settings.get("own", DEFAULT)) if market.by else []
        if self.own and specification == "symmetric":
            check_own(self.own, [n for _, names in bases.values() for n in names], market.traits)
        joint = _family(mf.TU, {"phi": bases.pop("phi")})
        sides = _family(mf.NTU, bases) if bases else None
        self._given = Ingredients(market, specification, settings, joint, sides)

    def family(self, model: str) -> mf.Family:
        return entry(model).family(self._given)

    def at_kappa(self, kappa: float | None) -> mf.Family:
        return self._given.as_kind(mf.ETU, kappa=kappa)

    def estimate(self, family: mf.Family, **options: Any) -> mf.Fit:
        return mf.estimate(self.observed, family, own=own_parameters(self.own, family), **options)

    def evaluate(self, family: mf.Family, theta: Sequence[float]) -> mf.Fit:
        own = own_parameters(self.own, family)
        return mf.evaluate(self.observed, family, theta, sampling=self.sampling, own=own)

    def size(self, family: mf.Family) -> int:
        """The number of parameters in all markets."""
        return family.size + (len(self.market.names) - 1) * len(own_parameters(self.own, family))


def _bases(market: Market, specification: str, settings: Mapping[str, Any]) -> dict[str, Any]:
    """The basis and its names for `phi`, and for `alpha` and `gamma` if theirs differ from it."""
    if not settings.get("formula"):
        return {"phi": build_basis(market, specification, settings["terms"])}
    if specification != "symmetric":
        raise InputError(
            f"a study with a formula has no {specification} specification: its fits are in "
            "fits/symmetric/, whatever the formula. Write the signed gaps into the formula."
        )
    from marriage.specification.formulas import formula_bases

    return formula_bases(market, settings["formula"])


def _family(kind: Any, bases: Mapping[str, Any]) -> mf.Family:
    family = kind.linear({surplus: basis for surplus, (basis, _) in bases.items()})
    return family.named({surplus: names for surplus, (_, names) in bases.items()})


def observed_matching(market: Market) -> Any:
    if market.by:
        return {name: observed_matching(each) for name, each in market.markets.items()}
    supplies = market.men["available"], market.women["available"]
    return mf.Matching.from_supplies(market.matrix(), *supplies)


@contextmanager
def in_words(market: Market) -> Iterator[None]:
    """Put the library's errors and warnings in the workflow's words, with types named by traits."""

    def describe(found: re.Match[str]) -> str:
        row = (market.men if found[1] == "men" else market.women).iloc[int(found[2])]
        known = [trait.name for trait in market.traits if not pd.isna(row[trait.name])]
        return f"{found[1]} with " + ", ".join(f"{name} {label(row[name])}" for name in known)

    def reworded(message: Exception) -> str:
        text = re.sub(r"\b(men|women)( is \S+) for (type \d+)", r"\1 of \3\2", str(message))
        for remedy, ours in _REMEDIES.items():
            text = text.replace(remedy, ours)
        return re.sub(r"\b(men|women) of type (\d+)", describe, text)

    def formatted(message: Any, *place: Any, **more: Any) -> str:
        """Any other warning points to a fault in the code, so it keeps its file and line."""
        if isinstance(message, mf.ConvergenceWarning | mf.IdentificationWarning):
            return f"Warning: {reworded(message)}.\n"
        return usual(message, *place, **more)

    usual = warnings.formatwarning
    vars(warnings)["formatwarning"] = formatted
    try:
        yield
    except mf.MatchfnError as error:
        raise InputError(reworded(error)) from error
    finally:
        warnings.formatwarning = usual
