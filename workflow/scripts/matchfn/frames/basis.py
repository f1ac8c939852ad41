"""From a formula to a basis.

formulaic parses the formula and codes its terms. The factors are evaluated apart, one at a time, so
that a fault is put down to its term, and so that a caller can evaluate them without running code.
"""

import math
from collections.abc import Mapping
from itertools import pairwise
from typing import Any

import pandas as pd
from formulaic import Formula, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.parser.algos.sanitize_tokens import sanitize_tokens
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Term, Token
from scipy import sparse

from matchfn._checks import Mask
from matchfn.errors import InputError
from matchfn.frames.factors import Evaluator, Factors, run_as_python, width

CONSTANT = "constant"


def build_basis(
    formula: str,
    table: pd.DataFrame,
    married: Mask,
    *,
    context: Mapping[str, Any] | None = None,
    evaluator: Evaluator = run_as_python,
    most_columns: float = math.inf,
) -> tuple[sparse.csr_array, list[str]]:
    """The formula's columns on the rows of `table`, and their names.

    `married` marks the rows with a marriage, among which each factor has its reference level.
    """
    terms = _parse(formula)
    factors = Factors(table, married, context or {}, evaluator)
    values = {
        factor.expr: factors.value(factor)
        for term in terms
        for factor in term.factors
        if not _is_literal(factor)
    }
    widths = {name: width(value) for name, value in values.items()}
    sizes = {str(term): math.prod(widths.get(f.expr, 1) for f in term.factors) for term in terms}
    if sum(sizes.values()) > most_columns:
        largest = max(sizes, key=sizes.__getitem__)
        raise InputError(
            f"the formula has up to {sum(sizes.values()):,} columns, and the limit is "
            f"{most_columns:,}: {sizes[largest]:,} come from the term {largest}, so make it smaller"
        )
    looked_up = SimpleFormula(
        Term(f if _is_literal(f) else Factor(f.expr, eval_method="lookup") for f in term.factors)
        for term in terms
    )
    materializer = PandasMaterializer(table[[]], context=values)
    try:
        matrix = materializer.get_model_matrix(looked_up, output="sparse", na_action="ignore")
    except (FormulaicError, ValueError, TypeError) as error:
        raise InputError(f"the formula {formula!r} cannot be coded: {error}") from error
    names = [CONSTANT if name == "Intercept" else name for name in matrix.model_spec.column_names]
    if not names:
        raise InputError(f"the formula {formula!r} has no term: write '1' for a constant alone")
    return sparse.csr_array(matrix.__wrapped__, dtype=float), names


def _parse(formula: str) -> list[Term]:
    if not isinstance(formula, str):
        raise InputError(f"a formula is a text, such as 'C(husband_age)', and not {formula!r}")
    try:
        parsed = Formula(formula)
    except (FormulaicError, SyntaxError, ValueError, StopIteration) as error:
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"the formula {formula!r} cannot be read ({reason}): join terms by +, : or *, and put "
            "arithmetic and comparisons inside I(...)"
        ) from error
    if not isinstance(parsed, SimpleFormula):
        raise InputError(
            f"the formula {formula!r} has several parts: give its terms, with no ~ or |"
        )
    _check_arithmetic(formula, list(parsed))
    return list(parsed)


def _check_arithmetic(formula: str, terms: list[Term]) -> None:
    """Between terms, x^2 means x, and x - y means x: seldom what was meant."""
    kept = {factor.expr for term in terms for factor in term.factors}
    tokens = list(sanitize_tokens(tokenize(formula)))
    for token, following in pairwise([*tokens, Token()]):
        if token.kind not in (Token.Kind.NAME, Token.Kind.PYTHON):
            continue
        if following.token in ("^", "**"):
            raise InputError(
                f"in a formula, {following.token} would cross {token.token} with itself: for a "
                f"power, write I({token.token} ** 2)"
            )
        if token.token not in kept:
            raise InputError(
                f"in a formula, - removes a term, so {token.token} is not in {formula!r}: for a "
                "difference, write I(a - b)"
            )


def _is_literal(factor: Factor) -> bool:
    return factor.eval_method is Factor.EvalMethod.LITERAL
