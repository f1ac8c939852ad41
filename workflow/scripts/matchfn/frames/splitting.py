"""Tables that hold several markets, which some of their columns tell apart."""

from collections.abc import Hashable, Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from matchfn.errors import InputError
from matchfn.frames.wording import suggestion

Key = dict[str, Any]


def tables_by_market(
    singles: pd.DataFrame | None, marriages: pd.DataFrame, by: str | Sequence[str]
) -> Iterator[tuple[Key, pd.DataFrame | None, pd.DataFrame]]:
    """Each market's key and its rows of both tables, in the order of the singles."""
    columns: list[Any] = list(by) if isinstance(by, list | tuple) else [by]
    if not columns or not all(isinstance(name, str) for name in columns):
        raise InputError("by names the columns that tell the markets apart, as in by='year'")
    couples = _split(marriages, "marriages", columns)
    people = dict.fromkeys(couples) if singles is None else _split(singles, "singles", columns)
    for what, lacking, other in (("marriages", couples, people), ("singles", people, couples)):
        if absent := [values for values in other if values not in lacking]:
            raise InputError(
                f"the {what} have no row for the market with {_described(columns, absent[0])}, "
                f"but the other table has. They have {_some(columns, list(lacking))}: add its "
                "rows, spell it alike in both tables, or drop it from the other"
            )
    for values, rows in people.items():
        yield dict(zip(columns, values, strict=True)), rows, couples[values]


def singles_by_market(
    singles: pd.DataFrame, keys: Mapping[Hashable, Key]
) -> dict[Hashable, pd.DataFrame]:
    """One table of new supplies, by the names of the markets that have these keys.

    A lone market takes its own rows, or those of any market that is alone in the table.
    """
    columns = list(next(iter(keys.values())))
    parts = _split(singles, "singles", columns)
    if len(keys) == len(parts) == 1:
        return dict(zip(keys, parts.values(), strict=True))
    known = {name: tuple(key[column] for column in columns) for name, key in keys.items()}
    found: dict[Hashable, pd.DataFrame] = {}
    unknown = []
    for values, rows in parts.items():
        if (name := _market_with(values, known)) is None:
            unknown.append(values)
        else:
            found[name] = pd.concat([found[name], rows]) if name in found else rows
    if unknown and (len(keys) > 1 or not found):
        raise InputError(
            f"the singles have a market with {_described(columns, unknown[0])}, but the fit has "
            f"{_some(columns, list(known.values()))}: drop its rows, or spell it as the fit does"
        )
    return found


def name_of(key: Key) -> Hashable:
    """A market's one value, or else the tuple of its values."""
    values = tuple(key.values())
    return values[0] if len(values) == 1 else values


def _split(table: Any, what: str, columns: list[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"the {what} are a {type(table).__name__}: give a pandas DataFrame")
    if table.empty:
        raise InputError(f"the {what} have no rows: give those of every market")
    for name in columns:
        if name not in table:
            raise InputError(
                f"by has {name!r}, which is no column of the {what}: {suggestion(name, table)}"
            )
        if len(blank := np.flatnonzero(table[name].isna())):
            raise InputError(
                f"row {table.index[blank[0]]} of the {what} has no {name}: give every row a market"
            )
    return {
        tuple(_as_python(value) for value in values): rows.drop(columns=columns)
        for values, rows in table.groupby(columns, sort=False, observed=True)
    }


def _market_with(
    values: tuple[Any, ...], known: Mapping[Hashable, tuple[Any, ...]]
) -> Hashable | None:
    """A year that was kept as text is a number once its table has been read from a file."""
    for convert in (str, _number_or_text):
        wanted = list(map(convert, values))
        names = [name for name, key in known.items() if list(map(convert, key)) == wanted]
        if len(names) == 1:
            return names[0]
    return None


def _number_or_text(value: Any) -> float | str:
    try:
        return float(value)
    except (TypeError, ValueError):
        return str(value)


def _as_python(value: Any) -> Any:
    return value.item() if isinstance(value, np.number | np.bool_) else value


def _described(columns: list[str], values: tuple[Any, ...]) -> str:
    """With text in quotes, so that 1970 and '1970' look different."""
    return ", ".join(f"{name} {value!r}" for name, value in zip(columns, values, strict=True))


def _some(columns: list[str], markets: list[tuple[Any, ...]]) -> str:
    shown = "; ".join(_described(columns, values) for values in markets[:3])
    return f"{shown} and {len(markets) - 3} more" if len(markets) > 3 else shown
