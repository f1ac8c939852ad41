"""The bases of a study whose config states them as formulas."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from marriage.errors import InputError
from marriage.specification import formula_language
from marriage.specification.flexible import with_new_columns
from marriage.specification.terms import MOST_COEFFICIENTS
from marriage.study.tables import StudyTables
from matchfn.frames.basis import build_basis

Basis = tuple[sparse.csr_array, list[str]]


def formula_bases(market: StudyTables, formula: str | Mapping[str, str]) -> dict[str, Basis]:
    """The basis of `phi`, and those of `alpha` and `gamma` if they have formulas of their own.

    With no formula of its own, Φ = α + γ has the columns of both.
    """
    texts = {"phi": formula} if isinstance(formula, str) else formula
    table, married = _pairs(market), market.matrix().ravel() > 0
    built = {}
    for surplus, text in texts.items():
        try:
            formula_language.check(text)
            built[text] = build_basis(
                text,
                table,
                married,
                evaluator=formula_language.evaluate,
                most_columns=MOST_COEFFICIENTS,
            )
        except InputError as error:
            key = "formula" if isinstance(formula, str) else f"formula.{surplus}"
            raise InputError(f"config key {key}: {error}") from error
    bases = {surplus: built[text] for surplus, text in texts.items()}
    if "phi" not in bases:
        bases["phi"] = with_new_columns(bases["alpha"], bases["gamma"])
    return bases


def _pairs(market: StudyTables) -> pd.DataFrame:
    """Each spouse's traits in every cell: numbers, or categories in the order of the levels."""
    columns: dict[str, Any] = {}
    places = np.indices(market.shape).reshape(2, -1)
    sides = zip(("husband", "wife"), (market.men, market.women), places, strict=True)
    for spouse, types, place in sides:
        for trait in market.traits:
            values = types[trait.name].to_numpy()
            if pd.isna(values).any():
                continue  # Only the other sex has it.
            if trait.kind != "numeric":
                levels = [each for each in trait.levels if each in values or not trait.by_sex]
                values = pd.Categorical(values, levels, ordered=trait.kind == "ordered")
            columns[f"{spouse}_{trait.name}"] = values[place]
    return pd.DataFrame(columns)
