"""The value of each factor of a formula, and the slips that would otherwise pass in silence."""

import ast
import builtins
from collections.abc import Callable, Mapping
from functools import partial
from typing import Any

import numpy as np
import pandas as pd
from formulaic.materializers import FactorValues
from formulaic.parser.types import Factor
from formulaic.transforms import TRANSFORMS
from formulaic.utils.cast import as_columns
from formulaic.utils.stateful_transforms import stateful_eval

from matchfn._checks import Mask
from matchfn.errors import InputError
from matchfn.frames.wording import described, suggestion

_NUMPY = ("abs", "sqrt", "sign", "floor", "ceil", "clip", "minimum", "maximum", "where")

# From an expression and the names that it may use, to its value.
Evaluator = Callable[[str, Mapping[str, Any]], Any]


def run_as_python(expression: str, names: Mapping[str, Any]) -> Any:
    return stateful_eval(expression, names, None, None, None)


class Factors:
    """Evaluates the factors of a formula on a table, and checks them."""

    def __init__(
        self, table: pd.DataFrame, married: Mask, context: Mapping[str, Any], evaluator: Evaluator
    ) -> None:
        self._table, self._married, self._evaluator = table, married, evaluator
        self._functions = TRANSFORMS | {name: getattr(np, name) for name in _NUMPY}
        self._functions |= {"C": self._categorical, "Q": lambda name: self._names[name]}
        # Uncentred, a natural spline would span the constant.
        self._functions |= {"cr": partial(TRANSFORMS["cr"], constraints="center"), "steps": _steps}
        columns = {str(name): _widened(table[name]) for name in table}
        self._names: dict[str, Any] = self._functions | dict(context) | columns

    def value(self, factor: Factor) -> Any:
        term = factor.expr
        is_name = factor.eval_method is Factor.EvalMethod.LOOKUP
        used = [term] if is_name else self._names_in(term)
        for name in used:
            self._check_column(term, name, is_name)
        try:
            with np.errstate(all="ignore"):
                value = self._names[term] if is_name else self._evaluator(term, self._names)
            return self._coded(value, [name for name in used if name in self._table])
        except Exception as error:
            # The expression is the user's, and may fail in any way.
            raise InputError(f"the term {term} cannot be used: {error}") from error

    def columns_in(self, term: str) -> list[str]:
        """The columns of the table that a factor uses."""
        if term in self._table:
            return [term]
        return [name for name in self._names_in(term) if name in self._table]

    def _names_in(self, term: str) -> list[str]:
        """The names that an expression uses, once its functions and labels are found to exist."""
        try:
            nodes = list(ast.walk(ast.parse(term, mode="eval")))
        except SyntaxError:
            return []  # It has a name in backticks.
        names = [node for node in nodes if isinstance(node, ast.Name)]
        local = {node.id for node in names if isinstance(node.ctx, ast.Store)}
        local |= {node.arg for node in nodes if isinstance(node, ast.arg)}
        for node in nodes:
            match node:
                case ast.Call(func=ast.Name(id=name)) if not self._exists(name):
                    hint = suggestion(name, self._functions)
                    raise InputError(
                        f"the term {term} calls {name!r}, which is no function: {hint}"
                    )
                case ast.Compare(left=left, ops=[ast.Eq() | ast.NotEq()], comparators=[right]):
                    self._check_label(term, left, right)
                    self._check_label(term, right, left)
                case ast.Compare(left, [ast.Lt() | ast.LtE() | ast.Gt() | ast.GtE()], [right]):
                    self._check_order(term, left)
                    self._check_order(term, right)
                case ast.Call(
                    func=ast.Attribute(value=column, attr="isin"), args=[listed]
                ) | ast.Compare(column, [ast.In() | ast.NotIn()], [listed]) if isinstance(
                    listed, ast.List | ast.Tuple | ast.Set
                ):
                    for label in listed.elts:
                        self._check_label(term, column, label)
                case ast.BinOp(op=ast.BitXor(), right=ast.Constant()):
                    raise InputError(f"the term {term} has ^, which is no power here: write **")
        return [node.id for node in names if node.id not in local]

    def _exists(self, name: str) -> bool:
        return name in self._names or hasattr(builtins, name)

    def _is_value(self, name: str) -> bool:
        return name in self._names and not callable(self._names[name])

    def _check_label(self, term: str, column: ast.expr, label: ast.expr) -> None:
        """A misspelt label would give a column of zeros, in silence."""
        match column, label:
            case ast.Name(id=name), ast.Constant(value=value) if name in self._table:
                known = self._table[name].dropna().unique().tolist()
                is_text = isinstance(value, str) or any(isinstance(each, str) for each in known)
                if is_text and value not in known:
                    hint = suggestion(str(value), known)
                    raise InputError(f"the term {term} has {value!r}, which no {name} is: {hint}")

    def _check_order(self, term: str, column: ast.expr) -> None:
        match column:
            case ast.Name(id=name) if name in self._table:
                if pd.api.types.infer_dtype(self._table[name]) == "string":
                    raise InputError(
                        f"the term {term} would rank {name} by the alphabet: make the trait an "
                        "ordered pandas Categorical, in the singles"
                    )

    def _check_column(self, term: str, name: str, alone: bool) -> None:
        if name in self._table:
            if len(wrong := np.flatnonzero(self._table[name].isna())):
                row = wrong[0]
                labels = described(self._table.dropna(axis=1), row)
                raise InputError(
                    f"the term {term} needs {name}, which is missing for {labels}: give it for "
                    "every type and pair, with a row of 0 marriages for a pair that has none"
                )
        elif not (self._is_value(name) if alone else self._exists(name)):
            hint = suggestion(name, self._table)
            raise InputError(f"the term {term} uses {name!r}, which is no column: {hint}")

    def _coded(self, value: Any, columns: list[str]) -> Any:
        """The value as formulaic takes it: categories, or one or more columns of finite floats."""
        if _is_categorical(value):
            return value
        if not isinstance(value, FactorValues) and np.ndim(value) < 2:
            value = self._column(value)
            if not pd.api.types.is_numeric_dtype(value):
                return self._categorical(value)
            value = value.to_numpy(dtype=float)
        parts = as_columns(value)
        for part in parts.values() if isinstance(parts, dict) else [parts]:
            numbers = self._column(np.asarray(part, dtype=float)).to_numpy()
            if len(wrong := np.flatnonzero(~np.isfinite(numbers))):
                row = wrong[0]
                raise ValueError(
                    f"it is {numbers[row]} for {described(self._table[columns], row)}, and must "
                    "be finite everywhere"
                )
        return value

    def _column(self, value: Any) -> pd.Series:
        if np.shape(value) != (len(self._table),):
            raise ValueError(f"it must have one value for each of the {len(self._table):,} rows")
        return pd.Series(getattr(value, "__wrapped__", value)).reset_index(drop=True)

    def _categorical(
        self, data: Any, contrasts: Any = None, *, reference: Any = None, **options: Any
    ) -> Any:
        """formulaic's C, on the levels that occur, by default against the first that marries.

        Against a level with no marriages, every other coefficient would be infinite.
        """
        column = self._column(data)
        if column.isna().any():
            raise ValueError("some of its values are missing")
        if pd.api.types.is_float_dtype(column):
            # To 12 digits, so that 0.3 − 0.2 and 0.2 − 0.1 are one level, and 30.0 is 30.
            column = column.round(11 - int(np.log10(column.abs().max() or 1))) + 0.0
            column = column.astype(int) if (column % 1 == 0).all() else column
        column = column.astype("category").cat.remove_unused_categories()
        if (levels := options.get("levels")) is not None:
            if left_out := column.cat.categories.difference(levels, sort=False).tolist():
                raise ValueError(f"its levels leave out {left_out[0]!r}")
        elif reference is None and contrasts is None and self._married.any():
            reference = column.cat.categories[column.cat.codes[self._married].min()]
        if reference is not None:
            if reference not in (known := column.cat.categories.tolist()):
                raise ValueError(
                    f"it has no level {reference!r}: {suggestion(str(reference), known)}"
                )
            contrasts = TRANSFORMS["contr"].treatment(reference)
        return TRANSFORMS["C"](column, contrasts, **options)


def width(value: Any) -> int:
    """The most columns that a factor's value is coded as."""
    if _is_categorical(value):
        return len(pd.unique(value.__wrapped__))
    columns = as_columns(value)
    return len(columns) if isinstance(columns, dict) else 1


def _steps(column: pd.Series) -> pd.Series:
    """Each label's position among the levels, from 0."""
    if not (isinstance(column.dtype, pd.CategoricalDtype) and column.cat.ordered):
        raise ValueError("steps needs a trait whose levels have an order")
    return column.cat.codes.astype(np.int64)


def _widened(column: pd.Series) -> pd.Series:
    """Small integer types would wrap around in a difference or a square."""
    whole = pd.api.types.is_integer_dtype(column) and not column.hasnans
    return column.astype(np.int64) if whole else column


def _is_categorical(value: Any) -> bool:
    kind = isinstance(value, FactorValues) and value.__formulaic_metadata__.kind
    return kind is Factor.Kind.CATEGORICAL
