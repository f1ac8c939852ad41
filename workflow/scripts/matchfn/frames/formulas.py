"""From a formula to a basis.

formulaic parses the formula and codes its terms. The factors are evaluated apart, one at a time, so
that a fault is put down to its term, and so that a caller can evaluate them without running code.
"""

import ast
import math
import re
from collections.abc import Mapping
from dataclasses import replace
from itertools import pairwise
from typing import Any

import pandas as pd
from formulaic import Formula, ModelSpec, SimpleFormula
from formulaic.errors import FormulaicError
from formulaic.materializers import PandasMaterializer
from formulaic.materializers.types import ScopedFactor, ScopedTerm
from formulaic.parser.algos.sanitize_tokens import sanitize_tokens
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Factor, Term, Token
from formulaic.utils.cast import as_columns

from matchfn._checks import Mask
from matchfn.errors import InputError
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.frames.factors import Evaluator, Factors, run_as_python, width

# A name in backticks, or a text in quotes with any letter before it, as in r'...'.
_QUOTED = re.compile(r"""`[^`]*`|\w*(['"])(?:\\.|(?!\1).)*\1""")


def build_basis(
    formula: str,
    table: pd.DataFrame,
    married: Mask,
    *,
    context: Mapping[str, Any] | None = None,
    evaluator: Evaluator | None = None,
    most_columns: float = math.inf,
) -> Basis:
    """The formula's columns on the rows of `table`.

    `married` marks the rows with a marriage, among which each factor has its reference level.
    """
    terms = _parse(formula)
    factors = Factors(table, married, context or {}, evaluator or run_as_python)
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
    columns = _columns(matrix.model_spec, values, factors)
    if not columns:
        raise InputError(f"the formula {formula!r} has no term: write '1' for a constant alone")
    return Basis(matrix.__wrapped__, columns)


def _columns(spec: ModelSpec, values: Mapping[str, Any], factors: Factors) -> list[BasisColumn]:
    """What each column stands for.

    formulaic codes a term as one or more parts: C(a):C(b) with no C(b) beside it has both.
    """
    columns = []
    for term, parts, names in spec.structure or ():
        described = [each for part in parts for each in _described(part, spec, values, factors)]
        if len(described) != len(names):  # An encoder of the user's own does not tell its levels.
            described = [BasisColumn("", str(term), "expression")] * len(names)
        for column, name in zip(described, names, strict=True):
            columns.append(column if column.kind == "constant" else replace(column, name=name))
    return columns


def _described(
    part: ScopedTerm, spec: ModelSpec, values: Mapping[str, Any], factors: Factors
) -> list[BasisColumn]:
    """The columns of one part of a term, which have yet to get formulaic's names."""
    if not part.factors:
        return [BasisColumn("constant", term="constant", kind="constant")]
    expressions = [each.factor.expr for each in part.factors]
    used = [name for expression in expressions for name in factors.columns_in(expression)]
    column = BasisColumn("", ":".join(expressions), "interaction", *_trait_and_side(used))
    levels = [_levels(each, spec, values[each.factor.expr]) for each in part.factors]
    if len(levels) > 1:
        return [column] * math.prod(map(len, levels))
    return [replace(column, kind="expression", level=level) for level in levels[0]]


def _levels(coded: ScopedFactor, spec: ModelSpec, value: Any) -> list[Any]:
    """What tells a factor's columns apart: its categories, or the numbers of its splines."""
    if coding := spec.factor_contrasts.get(coded.factor.factor):
        return list(coding.contrasts.get_coding_column_names(coding.levels, coded.reduced))
    columns = as_columns(value)
    if not isinstance(columns, dict):
        return [None]
    dropped = value.__formulaic_metadata__.drop_field if coded.reduced else None
    return [key for key in columns if key != dropped]


def _trait_and_side(used: list[str]) -> tuple[str | None, str | None]:
    """The only trait, and the only spouse, among these columns of `Market.pairs`."""
    sides, traits = set(), set()
    for name in used:
        side, _, trait = name.partition("_")
        if side not in ("husband", "wife"):
            return None, None  # It is a covariate of the pair.
        sides.add(side)
        traits.add(trait)
    return traits.pop() if len(traits) == 1 else None, sides.pop() if len(sides) == 1 else None


def _escape_labels(formula: str) -> str:
    """The same formula, in which formulaic will not pair the brackets of a label like '[20,25)'."""

    def escaped(match: re.Match[str]) -> str:
        if match[0][0] not in "'\"":
            return match[0]
        return re.sub(r"(?<!\\)[][(){}`]", lambda sign: f"\\x{ord(sign[0]):x}", match[0])

    return _QUOTED.sub(escaped, formula)


def _parse(formula: str) -> list[Term]:
    if not isinstance(formula, str):
        raise InputError(f"a formula is a text, such as 'C(husband_age)', and not {formula!r}")
    try:
        parsed = Formula(_escape_labels(formula))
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
    for token in tokenize(_escape_labels(formula)):
        if token.kind is Token.Kind.PYTHON:
            _check_brackets(token.token)
    return list(parsed)


def _check_arithmetic(formula: str, terms: list[Term]) -> None:
    """Between terms, x^2 means x, and x - y means x: seldom what was meant."""
    kept = {factor.expr for term in terms for factor in term.factors}
    tokens = list(sanitize_tokens(tokenize(_escape_labels(formula))))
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


def _check_brackets(term: str) -> None:
    """Python reads a > 25 & b > 25 as a > (25 & b) > 25, which is false everywhere."""
    text = " ".join(re.sub(r"`[^`]*`", "name", term).split())
    for node in ast.walk(ast.parse(text, mode="eval")):
        if not isinstance(node, ast.Compare):
            continue
        for side in (node.left, *node.comparators):
            if not (isinstance(side, ast.BinOp) and isinstance(side.op, ast.BitAnd | ast.BitOr)):
                continue
            # The offsets count bytes.
            before, after = text.encode()[: side.col_offset], text.encode()[side.end_col_offset :]
            if not (before.rstrip().endswith(b"(") and after.lstrip().startswith(b")")):
                comparisons = re.sub(r" ?([&|]) ?", r") \1 (", ast.unparse(node))
                raise InputError(
                    f"in the term {term}, & and | would be worked out before the comparisons: "
                    f"put each comparison in brackets, as in ({comparisons})"
                )


def _is_literal(factor: Factor) -> bool:
    return factor.eval_method is Factor.EvalMethod.LITERAL
