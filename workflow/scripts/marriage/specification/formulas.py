"""The bases of a study whose config states them as formulas."""

from collections.abc import Mapping

from marriage.errors import InputError
from marriage.specification import formula_language
from marriage.specification.flexible import with_new_columns
from marriage.specification.terms import MOST_COEFFICIENTS
from matchfn.frames.basis import Basis
from matchfn.frames.market import Market


def formula_bases(market: Market, formula: str | Mapping[str, str]) -> dict[str, Basis]:
    """The basis of `phi`, and those of `alpha` and `gamma` if they have formulas of their own.

    With no formula of its own, Φ = α + γ has the columns of both.
    """
    texts = {"phi": formula} if isinstance(formula, str) else formula
    # Surpluses with one formula get one object, and so share the work done on it.
    built = {}
    for surplus, text in texts.items():
        try:
            formula_language.check(text)
            built[text] = market.basis(
                text, evaluator=formula_language.evaluate, most_columns=MOST_COEFFICIENTS
            )
        except InputError as error:
            key = "formula" if isinstance(formula, str) else f"formula.{surplus}"
            raise InputError(f"config key {key}: {error}") from error
    bases = {surplus: built[text] for surplus, text in texts.items()}
    if "phi" not in bases:
        bases["phi"] = with_new_columns(bases["alpha"], bases["gamma"])
    return bases
