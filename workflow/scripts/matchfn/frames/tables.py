"""From two tidy tables to the arrays of a market."""

import warnings
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from matchfn._checks import Array, Indices
from matchfn._labels import Labels
from matchfn.errors import InputError
from matchfn.frames.wording import described, suggestion
from matchfn.matching import unmarried

SPOUSES = {"male": "husband_", "female": "wife_"}
_SQUARES = "weight_squares"
# Columns that count people, and so describe no type and no pair.
_COUNTS = ("available", "marriages", "counterfactual", "records", _SQUARES)


def read(singles: pd.DataFrame | None, marriages: pd.DataFrame) -> dict[str, Any]:
    """The fields of a Market."""
    _require(marriages, "marriages", ["marriages"])
    counts = _counts(marriages, "marriages", "marriages")
    if singles is None:
        singles = _spouses(marriages.assign(marriages=counts))
    sides = _by_sex(singles)
    traits = [
        name
        for name in singles
        if name not in ("sex", *_COUNTS)
        and any(f"{prefix}{name}" in marriages for prefix in SPOUSES.values())
    ]
    types = [_types(side, traits, sex, marriages) for sex, side in sides.items()]
    keys = [_keys(each, traits) for each in types]
    labels = [key.add_prefix(prefix) for key, prefix in zip(keys, SPOUSES.values(), strict=True)]
    _require(marriages, "marriages", [*labels[0], *labels[1]])
    rows, columns = (
        _places(
            each, marriages, "marriages", f"add it to the {sex} singles, or spell it as they do"
        )
        for each, sex in zip(labels, SPOUSES, strict=True)
    )
    _refuse_repeats(marriages[[*labels[0], *labels[1]]], "marriages", "add them up into one row")
    shape = (len(types[0]), len(types[1]))

    def matrix(values: Array) -> Array:
        filled = np.zeros(shape)
        filled[rows, columns] = values
        return filled

    couples = matrix(counts)
    available = [_counts(side, "singles", "available") for side in sides.values()]
    squares = None
    if _SQUARES in singles or _SQUARES in marriages:
        squares = (
            matrix(_squares(marriages, "marriages", "marriages")),
            *(_squares(side, "singles", "available") for side in sides.values()),
        )
    taken = {
        f"{prefix}{name}" for prefix in SPOUSES.values() for name in singles if name not in _COUNTS
    }
    covariates = marriages[[name for name in marriages if name not in (*taken, *_COUNTS)]]
    named = Labels(*(key.set_index(list(key)).index for key in keys))
    return {
        "couples": couples,
        "single_men": unmarried(named, 0, available[0], couples.sum(axis=1)),
        "single_women": unmarried(named, 1, available[1], couples.sum(axis=0)),
        "men_types": types[0],
        "women_types": types[1],
        "traits": tuple(name for name in traits if name in types[0] or name in types[1]),
        "pair_covariates": covariates.set_axis(rows * shape[1] + columns).reindex(
            range(couples.size)
        ),
        "weight_squares": squares,
    }


def supplies(
    singles: pd.DataFrame, men: pd.DataFrame, women: pd.DataFrame, traits: Sequence[str]
) -> tuple[Array, Array]:
    """`available` for each of these types of men and of women."""
    both = "counterfactual" in singles and "available" in singles
    if both and (singles["counterfactual"] != singles["available"]).any():
        warnings.warn(
            "the new supplies are the column available, and the column counterfactual is not "
            "used: if it holds them, pass singles.assign(available=singles['counterfactual'])",
            stacklevel=5,
        )
    masses = []
    for (sex, side), types in zip(_by_sex(singles).items(), (men, women), strict=True):
        keys, table = _keys(types, traits), f"{sex} singles"
        _require(side, "singles", list(keys))
        side = side.assign(**{name: _as_text_of(keys[name], side[name]) for name in keys})
        _refuse_repeats(side[list(keys)], table, "give each type one row")
        _places(keys, side, table, "the market has no such type, so leave it out")
        order = positions(side[list(keys)], keys)
        if len(wrong := np.flatnonzero(order < 0)):
            row = wrong[0]
            raise InputError(
                f"the {table} have no row for {described(keys, row)}: give every type of the "
                "market, with 0 available if nobody is left"
            )
        masses.append(_counts(side, "singles", "available")[order])
    return masses[0], masses[1]


def positions(known: pd.DataFrame, table: pd.DataFrame) -> Indices:
    """The row of `known` that each row of `table` has the labels of, or −1."""
    index, wanted = (
        pd.MultiIndex.from_frame(each[list(known)].astype(object)) for each in (known, table)
    )
    return index.get_indexer(wanted)


def _as_text_of(labels: pd.Series, given: pd.Series) -> pd.Series:
    """Codes that a market has as text, such as "01", are numbers once read from a file."""
    texts = pd.Series([label for label in labels.unique() if isinstance(label, str)], dtype=object)
    numbers = pd.to_numeric(texts, errors="coerce")
    if not pd.api.types.is_numeric_dtype(given) or texts.empty or not numbers.is_unique:
        return given
    by_number = dict(zip(numbers, texts, strict=True))
    return given.map(lambda value: by_number.get(value, value))


def _require(table: Any, what: str, columns: Sequence[str]) -> None:
    if not isinstance(table, pd.DataFrame):
        raise InputError(f"the {what} are a {type(table).__name__}: give a pandas DataFrame")
    if len(repeated := table.columns[table.columns.duplicated()]):
        raise InputError(f"the {what} have two columns named {repeated[0]!r}: rename or drop one")
    for name in columns:
        if name not in table:
            raise InputError(
                f"the {what} have no column {name!r}: add it, or rename one of "
                f"{', '.join(map(repr, table))}"
            )


def _by_sex(singles: pd.DataFrame) -> dict[str, pd.DataFrame]:
    _require(singles, "singles", ["sex", "available"])
    sexes = singles["sex"].astype(str).str.strip().str.lower()
    if len(wrong := np.flatnonzero(~sexes.isin(list(SPOUSES)))):
        row = wrong[0]
        raise InputError(
            f"row {singles.index[row]} of the singles has {described(singles[['sex']], row)}: "
            "write 'male' or 'female'"
        )
    sides = {sex: singles[(sexes == sex).to_numpy()] for sex in SPOUSES}
    for sex, side in sides.items():
        if side.empty:
            raise InputError(f"no row of the singles has sex {sex!r}: give the types of both sexes")
    return sides


def _types(
    side: pd.DataFrame, traits: Sequence[str], sex: str, marriages: pd.DataFrame
) -> pd.DataFrame:
    """One sex's traits and covariates. A column that is blank throughout is the other sex's."""
    types = side.drop(columns=["sex", *_COUNTS], errors="ignore").dropna(axis=1, how="all")
    keys, prefix = _keys(types, traits), SPOUSES[sex]
    remedy = f"give each type one row, and the marriages a column {prefix}<trait> for each trait"
    for name in marriages:
        trait = str(name).removeprefix(prefix)
        if trait != name and trait not in side and len(types.columns):
            remedy = f"{name!r} of the marriages is no trait of theirs: {suggestion(trait, types)}"
    if not len(keys.columns):
        raise InputError(f"the {sex} singles share no trait with the marriages: {remedy}")
    if len(blank := np.argwhere(keys.isna().to_numpy())):
        row, column = blank[0]
        raise InputError(
            f"row {side.index[row]} of the singles has no {keys.columns[column]}: give every "
            "type a value, such as 'unknown'"
        )
    _refuse_repeats(keys, f"{sex} singles", remedy)
    return types.reset_index(drop=True)


def _keys(types: pd.DataFrame, traits: Sequence[str]) -> pd.DataFrame:
    return types[[name for name in traits if name in types]]


def _spouses(marriages: pd.DataFrame) -> pd.DataFrame:
    """The singles' table of a market in which only those who marry are seen."""
    sides = []
    for sex, prefix in SPOUSES.items():
        names = {
            name: name.removeprefix(prefix) for name in marriages if str(name).startswith(prefix)
        }
        if not names:
            raise InputError(
                f"the marriages have no column {prefix}<trait>: give one for each trait"
            )
        totals = marriages.groupby(list(names), dropna=False)["marriages"].sum().rename("available")
        sides.append(totals.reset_index().rename(columns=names).assign(sex=sex))
    return pd.concat(sides, ignore_index=True)


def _places(known: pd.DataFrame, table: pd.DataFrame, what: str, remedy: str) -> Indices:
    places = positions(known, table)
    if len(wrong := np.flatnonzero(places < 0)):
        row = wrong[0]
        raise InputError(
            f"row {table.index[row]} of the {what} has the unknown type "
            f"{described(table[list(known)], row)}: {remedy}"
        )
    return places


def _refuse_repeats(keys: pd.DataFrame, what: str, remedy: str) -> None:
    if len(wrong := np.flatnonzero(keys.duplicated())):
        row = wrong[0]
        raise InputError(f"the {what} have more than one row for {described(keys, row)}: {remedy}")


def _counts(table: pd.DataFrame, what: str, column: str) -> Array:
    values = pd.to_numeric(table[column], errors="coerce").to_numpy(dtype=float, na_value=np.nan)
    if len(wrong := np.flatnonzero(~(np.isfinite(values) & (values >= 0)))):
        row = wrong[0]
        raise InputError(
            f"row {table.index[row]} of the {what} has {described(table[[column]], row)}: "
            "give a finite number of 0 or more"
        )
    return values


def _squares(table: pd.DataFrame, what: str, column: str) -> Array:
    """In a table with no weights, each count is that many records."""
    counts = _counts(table, what, column)
    if _SQUARES not in table:
        return counts
    squares, shown = _counts(table, what, _SQUARES), table[[column, _SQUARES]]
    if len(wrong := np.flatnonzero((squares == 0) != (counts == 0))):
        row = wrong[0]
        raise InputError(
            f"row {table.index[row]} of the {what} has {described(shown, row)}: "
            "the sum of squared weights must be zero where the count is, and only there"
        )
    return squares
