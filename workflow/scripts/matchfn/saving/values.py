"""Numbers, labels, arrays and pandas objects as strict JSON, and back.

What JSON lacks is an object with one key, which names its kind. pandas is imported only for a value
that is one of its own.
"""

import math
from datetime import date, datetime
from typing import Any

import numpy as np
from scipy import sparse

from matchfn.errors import InputError
from matchfn.saving.archive import Arrays, Record


class NotData(InputError):
    """A value, such as a function, that a file could hold only as code."""

    def __init__(self, value: object) -> None:
        super().__init__(
            f"{value!r} is a {type(value).__name__}, which a saved fit cannot hold: give labels "
            "and covariates as text, numbers, dates or intervals"
        )


def encode(value: Any, arrays: Arrays) -> Any:
    if isinstance(value, np.number | np.bool_ | np.str_):
        value = value.item()
    if isinstance(value, float):
        return value if math.isfinite(value) else {"float": str(value)}
    if value is None or isinstance(value, bool | int | str):
        return value
    if isinstance(value, list | range):
        return [encode(each, arrays) for each in value]
    if isinstance(value, tuple):
        return {"tuple": encode(list(value), arrays)}
    if isinstance(value, dict):
        return {"dict": encode([list(pair) for pair in value.items()], arrays)}
    if isinstance(value, np.ndarray) and value.dtype == object:
        return {"objects": encode([list(value.shape), list(value.flat)], arrays)}
    if isinstance(value, np.ndarray):
        return {"array": arrays.add(value)}
    if sparse.issparse(value):
        rows = sparse.csr_array(value)
        return {"sparse": encode([list(rows.shape), rows.data, rows.indices, rows.indptr], arrays)}
    if type(value).__module__.partition(".")[0] == "pandas":
        kind, parts = _parts_of_pandas(value)
        return {kind: encode(parts, arrays)}
    if isinstance(value, date):
        return {"datetime" if isinstance(value, datetime) else "date": value.isoformat()}
    raise NotData(value)


def decode(saved: Any, arrays: Arrays) -> Any:
    if isinstance(saved, list):
        return [decode(each, arrays) for each in saved]
    if not isinstance(saved, dict):
        return saved
    ((kind, content),) = saved.items()
    parts = decode(content, arrays)
    match kind:
        case "float":
            return float(parts)
        case "tuple":
            return tuple(parts)
        case "dict":
            return dict(parts)
        case "objects":
            shape, entries = parts
            return np.fromiter(entries, dtype=object).reshape(shape)
        case "array":
            return arrays.get(parts)
        case "sparse":
            shape, *rows = parts
            matrix = sparse.csr_array(tuple(rows), shape=tuple(shape))
            matrix.check_format()
            return matrix
        case "datetime":
            return datetime.fromisoformat(parts)
        case "date":
            return date.fromisoformat(parts)
    return _pandas_of(kind, parts)


def encode_each(values: Record, arrays: Arrays) -> Record:
    return {name: encode(value, arrays) for name, value in values.items()}


def decode_each(saved: Record, arrays: Arrays) -> Record:
    return {name: decode(value, arrays) for name, value in saved.items()}


def _parts_of_pandas(value: Any) -> tuple[str, list[Any]]:
    import pandas as pd

    def entries(column: Any) -> Any:
        return column.to_numpy() if isinstance(column.dtype, np.dtype) else column.array

    match value:
        case pd.DataFrame():
            return "frame", [value.index, value.columns, [entries(c) for _, c in value.items()]]
        case pd.Series():
            return "series", [value.index, value.name, entries(value)]
        case pd.MultiIndex():
            return "levels", [value.get_level_values(level) for level in range(value.nlevels)]
        case pd.RangeIndex():
            return "range", [value.name, value.start, value.stop, value.step]
        case pd.Index():
            return "index", [value.name, entries(value)]
        case pd.Categorical():
            return "categorical", [value.categories, value.ordered, value.codes]
        case pd.api.extensions.ExtensionArray():
            return "column", [str(value.dtype), list(value)]
        case pd.Interval():
            return "interval", [value.left, value.right, value.closed]
        case pd.Period():
            return "period", [value.ordinal, value.freqstr]
        case pd.Timestamp():
            return "timestamp", [value.isoformat()]
    if value is pd.NA or value is pd.NaT:
        return "missing", [str(value)]
    raise NotData(value)


def _pandas_of(kind: str, parts: list[Any]) -> Any:
    import pandas as pd

    # Every dtype is stated, or pandas would make text of a column of objects.
    match kind, parts:
        case "frame", [index, names, columns]:
            by_place = dict(enumerate(pd.Series(each, dtype=each.dtype) for each in columns))
            return pd.DataFrame(by_place, range(len(index))).set_axis(index).set_axis(names, axis=1)
        case "series", [index, name, entries]:
            return pd.Series(entries, index, entries.dtype, name)
        case "levels", levels:
            return pd.MultiIndex.from_arrays(levels)
        case "range", [name, start, stop, step]:
            return pd.RangeIndex(start, stop, step, name=name)
        case "index", [name, entries]:
            return pd.Index(entries, entries.dtype, name=name, tupleize_cols=False)
        case "categorical", [categories, ordered, codes]:
            return pd.Categorical.from_codes(codes, categories, ordered)
        case "column", [dtype, entries]:
            return pd.array(entries, dtype)
        case "interval", [left, right, closed]:
            return pd.Interval(left, right, closed)
        case "period", [ordinal, frequency]:
            return pd.Period(ordinal=ordinal, freq=frequency)
        case "timestamp", [text]:
            return pd.Timestamp(text)
        case "missing", [text]:
            return pd.NaT if text == "NaT" else pd.NA
    raise ValueError(f"it has a value of the unknown kind {kind!r}")
