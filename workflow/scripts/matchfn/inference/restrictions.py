"""From a hypothesis in words, such as "a = 2 * b", to the rows of R·θ = q."""

import ast
import difflib
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from matchfn._checks import Array
from matchfn.errors import InputError

_NUMBER = r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?"
# What a user may have meant for a name: a word, with anything in brackets after it.
_WORD = r"[^\W\d]\w*(?:\[(?:[^][]|\[[^][]*])*]?)?"
_EXAMPLE = 'write sums of names and numbers, as in "a = b" or "a + 2 * b = 1, c = 0"'


class Restriction(NamedTuple):
    """It says that `weights`·θ equals `value`."""

    text: str
    weights: Array
    value: float


def restrictions_of(hypothesis: str | Sequence[str], names: Sequence[str]) -> list[Restriction]:
    texts = [hypothesis] if isinstance(hypothesis, str) else hypothesis
    if not np.iterable(texts) or not all(isinstance(text, str) for text in list(texts)):
        raise InputError(f"a hypothesis is a text or a list of texts: {_EXAMPLE}")
    found = []
    for text in texts:
        for equation in _split(_tokens(text, names), (",", ";")):
            if equation:
                found += _restrictions(equation, names)
    if not found:
        raise InputError(f"the hypothesis is empty: {_EXAMPLE}")
    return found


def _tokens(text: str, names: Sequence[str]) -> list[str]:
    """Names may hold any character, so they are looked for first, the longest before the others."""
    known = "|".join(map(re.escape, sorted(names, key=len, reverse=True)))
    pattern = rf"((?:{known})(?![\w\[])|{_NUMBER}|==|[-−+*/()=,;])|({_WORD}|\S)"
    tokens = []
    for token, unknown in re.findall(pattern, text):
        if unknown:
            raise InputError(f"{unknown!r} is no parameter of the fit: {_hint(unknown, names)}")
        if names.count(token) > 1:
            raise InputError(f"several parameters are called {token}: give each term its own name")
        tokens.append({"==": "=", "−": "-"}.get(token, token))
    return tokens


def _hint(unknown: str, names: Sequence[str]) -> str:
    if not re.match(_WORD, unknown):
        return _EXAMPLE
    close = [name for name in names if f"[{unknown}" in name][:2]
    close = close or difflib.get_close_matches(unknown, names, n=1)
    if close:
        return f"did you mean {' or '.join(map(repr, close))}?"
    return f"choose from fit.names, such as {names[0]!r}"


def _split(tokens: list[str], separators: tuple[str, ...]) -> list[list[str]]:
    parts: list[list[str]] = [[]]
    for token in tokens:
        if token in separators:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def _restrictions(equation: list[str], names: Sequence[str]) -> list[Restriction]:
    """ "a" stands for "a = 0", and "a = b = c" for "a = c, b = c"."""
    *sides, last = _split(equation if "=" in equation else [*equation, "=", "0"], ("=",))
    found = []
    for side in sides:
        text = f"{_written(side)} = {_written(last)}"
        try:
            difference = _form_of(side, names) - _form_of(last, names)
        except SyntaxError:
            raise InputError(f"{text!r} is no linear restriction: {_EXAMPLE}") from None
        if not difference[:-1].any():
            raise InputError(f"{text!r} restricts no parameter: {_EXAMPLE}")
        found.append(Restriction(text, difference[:-1], -difference[-1]))
    return found


def _written(tokens: list[str]) -> str:
    """With no space inside parentheses, nor after a number's sign."""
    text, operators = "", ("(", "+", "-", "*", "/")
    for place, token in enumerate(tokens):
        text = text.rstrip() + token if token == ")" else text + token
        is_sign = token in ("+", "-") and (place == 0 or tokens[place - 1] in operators)
        text += "" if is_sign or token == "(" else " "
    return text.rstrip()


@np.errstate(all="ignore")
def _form_of(tokens: list[str], names: Sequence[str]) -> Array:
    """A linear form: the weight of each parameter, and then a constant."""
    # Python parses the arithmetic, with `_3` for the fourth parameter. Nothing is run.
    source = " ".join(f"_{names.index(token)}" if token in names else token for token in tokens)
    form = _evaluated(ast.parse(source, mode="eval").body, len(names))
    if not np.isfinite(form).all():
        raise SyntaxError
    return form


def _evaluated(node: ast.expr, size: int) -> Array:
    form = np.zeros(size + 1)
    match node:
        case ast.Constant(value=int() | float() as number):
            form[-1] = number
            return form
        case ast.Name(id=name):
            form[int(name[1:])] = 1
            return form
        case ast.UnaryOp(op=sign, operand=operand):
            return _evaluated(operand, size) * (-1 if isinstance(sign, ast.USub) else 1)
        case ast.BinOp():
            left, right = _evaluated(node.left, size), _evaluated(node.right, size)
            match node.op:
                case ast.Add():
                    return left + right
                case ast.Sub():
                    return left - right
                case ast.Mult() if not left[:-1].any():
                    return left[-1] * right
                case ast.Mult() if not right[:-1].any():
                    return left * right[-1]
                case ast.Div() if not right[:-1].any():
                    return left / right[-1]
    raise SyntaxError
