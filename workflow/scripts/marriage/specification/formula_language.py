"""What a formula in a config may say, and its meaning.

A config never runs code. Each expression is parsed, and its tree is turned into calls of the
functions listed here; anything else is refused before any value is computed. Nothing is passed to
`eval`. Numbers are floats, and labels can only be compared, so no value can grow without bound.
"""

import ast
import operator
import re
from collections.abc import Callable, Mapping
from functools import cache, reduce
from typing import Any

import numpy as np
import pandas as pd
from formulaic.errors import FormulaicError
from formulaic.parser import DefaultFormulaParser
from formulaic.parser.algos.tokenize import tokenize
from formulaic.parser.types import Token

from marriage.errors import InputError
from marriage.wording.spelling import unknown

MOST_CHARACTERS, MOST_TERMS, MOST_FREEDOM = 2000, 200, 30
_MOST_CROSSINGS, _DEEPEST = 3, 40
_QUOTED = re.compile(r"""(['"`]).*?(?<!\\)\1""")

# Functions of numbers, with how many they take.
_NUMERIC = dict.fromkeys(
    ["abs", "sqrt", "log", "exp", "sign", "floor", "ceil", "center", "scale"], 1
)
_NUMERIC |= {"minimum": 2, "maximum": 2, "clip": 3, "where": 3}
# Functions that give several columns, with their options. The first may go without its name.
_EXPANDING = {
    "C": ("reference",),
    "bs": ("df", "degree", "knots"),
    "cr": ("df", "knots"),
    "poly": ("degree",),
}
FUNCTIONS = ("I", *_EXPANDING, "steps", *_NUMERIC)
_ARITHMETIC: dict[type, Any] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.FloorDiv: np.floor_divide,
    ast.Mod: np.mod,
    ast.Pow: np.power,
    ast.USub: np.negative,
    ast.UAdd: np.positive,
    ast.And: np.logical_and,
    ast.BitAnd: np.logical_and,
    ast.Or: np.logical_or,
    ast.BitOr: np.logical_or,
    ast.Not: np.logical_not,
}
_COMPARISONS: dict[type, Any] = {
    ast.Eq: operator.eq,
    ast.NotEq: operator.ne,
    ast.Lt: operator.lt,
    ast.LtE: operator.le,
    ast.Gt: operator.gt,
    ast.GtE: operator.ge,
}

# From the columns and the library's functions, by name, to a value.
Expression = Callable[[Mapping[str, Any]], Any]


def check(formula: str) -> None:
    """Refuse whatever is not on the allow-list, or is too large. Nothing is evaluated."""
    if len(formula) > MOST_CHARACTERS:
        raise InputError(f"a formula may have {MOST_CHARACTERS:,} characters: shorten it")
    # formulaic pairs brackets even in a label such as '[20,25)', whose text does not matter here.
    masked = _QUOTED.sub(lambda text: re.sub(r"[][(){}]", " ", text[0]), formula)
    try:
        for token in tokenize(masked):
            if token.kind is Token.Kind.PYTHON:
                _translate(token.token)
        _count_terms(DefaultFormulaParser().get_ast(masked))
    except (FormulaicError, SyntaxError, RecursionError) as error:
        reason = str(error).partition("\n")[0].rstrip(".")
        raise InputError(
            f"{formula!r} cannot be read ({reason}): join terms by +, : or *, and put arithmetic "
            "and comparisons inside I(...)"
        ) from error


def evaluate(term: str, names: Mapping[str, Any]) -> Any:
    return _translate(term)(names)


@cache
def first_arguments(term: str) -> tuple[str, ...]:
    """What a term's functions are first given, with no sign: `wife_age` in `bs(wife_age, 4)`."""
    try:
        tree = ast.parse(term, mode="eval")
    except SyntaxError:
        return ()  # It is a column whose name needs backticks.
    found = []
    for node in ast.walk(tree):
        match node:
            case ast.Call(args=[ast.UnaryOp(ast.USub(), first), *_] | [first, *_]):
                found.append(ast.unparse(first))
    return tuple(found)


def _count_terms(node: Any) -> int:
    """An upper bound, since expanding a * b * c * ... takes exponential time."""
    if node is None or isinstance(node, Token):
        return 1
    counts = [_count_terms(argument) for argument in node.args]
    match node.operator.symbol, node.args:
        case ("+" | "-", _) | ("~", [_]):
            count = sum(counts)
        case ":", _:
            count = counts[0] * counts[1]
        case "*", _:
            count = counts[0] * counts[1] + sum(counts)
        case "**" | "^", [_, Token(token=power)] if power in map(
            str, range(1, _MOST_CROSSINGS + 1)
        ):
            count = counts[0] ** int(power)
        case symbol, _:
            raise InputError(
                f"{symbol} cannot join terms in this way: use +, -, :, * or (...)**2, and put "
                "arithmetic inside I(...)"
            )
    if count > MOST_TERMS:
        raise InputError(f"a formula may expand to {MOST_TERMS} terms: cross fewer of them")
    return count


def _translate(term: str) -> Expression:
    try:
        tree = ast.parse(term.strip(), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError(f"the term {term} cannot be read: check its brackets and quotes") from None
    try:
        match tree:
            case ast.Call(ast.Name(name), [column, *rest], named) if name in _EXPANDING:
                value, options = _expression(column), _options(name, rest, named)
                as_given = name == "C"
                return lambda names: names[name](
                    value(names) if as_given else _numbers(value(names)), **options
                )
        return _expression(tree)
    except InputError as error:
        raise InputError(f"in the term {term}, {error}") from None


def _expression(node: ast.expr, depth: int = 0) -> Expression:
    """One column, or one number."""
    if depth > _DEEPEST:
        raise InputError("the operations are nested too deeply: split it into several terms")

    def applied(function: Any, *parts: ast.expr) -> Expression:
        arguments = [_expression(part, depth + 1) for part in parts]
        return lambda names: function(names, [_numbers(each(names)) for each in arguments])

    match node:
        case ast.Constant(int() | float()):
            number = _number(node)
            return lambda names: number
        case ast.Name(name):
            return lambda names: _column(name, names)
        case ast.UnaryOp(op, operand) if type(op) in _ARITHMETIC:
            return applied(lambda _, values: _ARITHMETIC[type(op)](*values), operand)
        case ast.BinOp(left, sign, right) if type(sign) in _ARITHMETIC:
            return applied(lambda _, values: _ARITHMETIC[type(sign)](*values), left, right)
        case ast.BinOp(op=ast.BitXor()):
            raise InputError("^ is no power: write **")
        case ast.BoolOp(word, parts):
            return applied(lambda _, values: reduce(_ARITHMETIC[type(word)], values), *parts)
        case ast.Compare(left, [ast.In() | ast.NotIn() as test], [ast.List(items)]):
            column, labels = _expression(left, depth + 1), list(map(_label, items))
            return lambda names: pd.Series(column(names)).isin(labels) == isinstance(test, ast.In)
        case ast.Compare(left, tests, rights) if all(type(test) in _COMPARISONS for test in tests):
            sides = [_side(part, depth + 1) for part in (left, *rights)]
            return lambda names: _compare(tests, [side(names) for side in sides])
        case ast.Call(ast.Name("I"), [inner], []):
            return _expression(inner, depth + 1)
        case ast.Call(ast.Name("steps"), [ast.Name(name)], []):
            return lambda names: names["steps"](_column(name, names))
        case ast.Call(ast.Name(name), parts, []) if _NUMERIC.get(name) == len(parts):
            return applied(lambda names, values: names[name](*values), *parts)
        case ast.Call(ast.Name(name)) if name in _EXPANDING:
            raise InputError(f"{name}(...) must stand alone, on one column: cross it with : or *")
        case ast.Call(ast.Name(name)) if name in FUNCTIONS:
            raise InputError(f"{name} takes {_NUMERIC.get(name, 1)} argument(s), with no names")
        case ast.Call(ast.Name(name)):
            raise InputError(unknown("function", name, FUNCTIONS))
    raise InputError(
        f"{ast.unparse(node)} is not allowed. A config's formula has columns, numbers, arithmetic, "
        f"comparisons, and the functions {', '.join(FUNCTIONS)}."
    )


def _side(node: ast.expr, depth: int) -> Expression:
    match node:
        case ast.Constant(str(text)):
            return lambda names: text
    return _expression(node, depth)


def _compare(tests: list[ast.cmpop], sides: list[Any]) -> Any:
    results = []
    for test, *pair in zip(tests, sides, sides[1:], strict=False):
        labelled = [isinstance(side, str) or _has_labels(side) for side in pair]
        if labelled[0] != labelled[1]:
            raise InputError("it compares labels with numbers: quote the label, or use steps(...)")
        if isinstance(test, ast.Eq | ast.NotEq):
            pair = [side.astype(object) if _has_labels(side) else side for side in pair]
        elif any(_has_labels(side) and not side.cat.ordered for side in pair):
            raise InputError("it ranks labels that have no order: list them under traits")
        results.append(_COMPARISONS[type(test)](*pair))
    return reduce(np.logical_and, results)


def _options(function: str, unnamed: list[ast.expr], named: list[ast.keyword]) -> dict[str, Any]:
    allowed = _EXPANDING[function]
    if len(unnamed) > 1:
        raise InputError(f"{function} takes one column, then {' or '.join(allowed)} by name")
    options: dict[str, Any] = {}
    for name, node in [*((allowed[0], n) for n in unnamed), *((k.arg, k.value) for k in named)]:
        match name, node:
            case _ if name not in allowed:
                raise InputError(unknown(f"option of {function}", name, allowed))
            case "reference", _:
                options["reference"] = _label(node)
            case "knots", ast.List(knots) if len(knots) <= MOST_FREEDOM:
                options["knots"] = list(map(_number, knots))
            case "df" | "degree", ast.Constant(int(size)) if 1 <= size <= MOST_FREEDOM:
                options[str(name)] = size
            case _:
                what = (
                    "a list of numbers, at most" if name == "knots" else "a whole number from 1 to"
                )
                raise InputError(f"{name} must be {what} {MOST_FREEDOM}")
    return options


def _label(node: ast.expr) -> str | float:
    match node:
        case ast.Constant(str(text)):
            return text
    return _number(node)


def _number(node: ast.expr) -> float:
    match node:
        case ast.Constant(int(value) | float(value)) if abs(value) < 1e300:
            return float(value)
        case ast.UnaryOp(ast.USub(), ast.Constant() as size):
            return -_number(size)
    raise InputError(f"{ast.unparse(node)} must be a plain, finite number")


def _column(name: str, names: Mapping[str, Any]) -> pd.Series:
    columns = {key: value for key, value in names.items() if isinstance(value, pd.Series)}
    if name not in columns:
        raise InputError(unknown("column", name, columns))
    return columns[name]


def _has_labels(value: Any) -> bool:
    return isinstance(getattr(value, "dtype", None), pd.CategoricalDtype)


def _numbers(value: Any) -> Any:
    if _has_labels(value):
        raise InputError(f"{value.name} has labels, not numbers: write steps({value.name})")
    return np.asarray(value, dtype=float)
