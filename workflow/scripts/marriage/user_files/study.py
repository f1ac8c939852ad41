"""From a user's two files to a market: the types, their totals, and the checks between them."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.common.errors import InputError
from marriage.common.market import Market, pair_types
from marriage.common.specification import count_coefficients
from marriage.common.spelling import closest, column_name, fold, listing, unknown
from marriage.common.traits import SEXES, Trait, label
from marriage.user_files.checking.levels import MISSING, infer_trait, positions
from marriage.user_files.checking.markets import Markets, find_markets
from marriage.user_files.numbers import Floats, read_counts
from marriage.user_files.reshaping.columns import SAMPLING, SPOUSES, Sheet, read_sheets
from marriage.user_files.table import Column, Source

# Every step of a fit visits each pair of types, and factorises a matrix of their number.
MOST_TYPES = 1500

_SEX_WORDS = (
    ("m", "male", "males", "man", "men", "husband"),
    ("f", "female", "females", "w", "woman", "women", "wife"),
)
_PLURALS = ("men", "women")
_ROUNDING = 1e-12

Integers = NDArray[np.int64]


@dataclass(frozen=True)
class Inputs:
    """`given` is the counterfactual column by type, if it differs from those available."""

    market: Market
    given: Floats | None
    notes: list[str]


@dataclass(frozen=True)
class _Side:
    """One sex. `types` has a row per type, of places among the levels of `traits`."""

    sex: int
    traits: list[Trait]
    types: Integers
    rows: NDArray[np.bool_]  # its rows of the singles file
    type_of_row: Integers

    def describe(self, places: Sequence[int]) -> str:
        pairs = zip(self.traits, places, strict=True)
        return ", ".join(f"{trait.name} {label(trait.levels[place])}" for trait, place in pairs)


def read_inputs(settings: Mapping[str, Any], key: str) -> Inputs:
    """Read the study whose entry in the config, at `key`, is `settings`."""
    sources = [
        Source(str(Path(settings[name]["path"]).expanduser()), f"{key}.{name}", settings[name])
        for name in ("singles", "marriages")
    ]
    by = [column_name(name) for name in (settings.get("markets") or {}).get("by", [])]
    people, couples, names = read_sheets(*sources, by)
    markets = find_markets(by, people, couples)
    sex = _sexes(people.columns["sex"])
    declared = {column_name(name): kind for name, kind in (settings.get("traits") or {}).items()}
    for name in sorted(declared.keys() - set(names)):
        raise InputError(f"config key {key}.traits: {unknown('trait', name, names)}")
    held = {name: _sexes_with(name, people, couples, sex) for name in names}
    traits = tuple(
        infer_trait(
            name,
            people.columns[name].where(np.isin(sex, held[name])),
            people.table,
            declared.get(name),
            f"{key}.traits.{name}",
        )
        for name in names
    )
    men, women = (_side(s, [t for t in traits if s in held[t.name]], people, sex) for s in (0, 1))
    sizes = len(men.types), len(women.types)

    type_of_row = np.empty(len(sex), dtype=np.int64)
    type_of_row[men.rows], type_of_row[women.rows] = men.type_of_row, sizes[0] + women.type_of_row
    supplies = _totals(
        people,
        _counts(people, "available"),
        markets.of_people * sum(sizes) + type_of_row,
        len(markets) * sum(sizes),
    )
    counts = _counts(couples, "marriages")
    # A row with no marriages says nothing, so it may name a type that does not exist.
    married = counts["marriages"] > 0
    if not married.any():
        raise couples.source.error("it has no marriages, so there is nothing to estimate.")
    spouses = [_spouse_types(side, couples, married, people.source) for side in (men, women)]
    counts = {name: values[married] for name, values in counts.items()}
    shape = (len(markets), *sizes)
    keys = np.ravel_multi_index((markets.of_couples[married], *spouses), shape)
    cells = _totals(couples, counts, keys, int(np.prod(shape)))

    matrices = cells["marriages"].reshape(shape)
    available = np.split(supplies["available"].reshape(len(markets), -1), sizes[:1], axis=1)
    for side in (men, women):
        margins = matrices.sum(axis=2 - side.sex)
        for m in range(len(markets)):
            _check_margin(side, available[side.sex][m], margins[m], people, couples, markets, m)
        _note_unmarried_labels(side, margins.sum(axis=0), people.source)
    given = supplies.pop("counterfactual", None)
    if given is not None and np.array_equal(given, supplies["available"]):
        given = None
    singles = pd.concat([_type_table(men), _type_table(women)], ignore_index=True)
    singles = singles[["sex", *names]]
    grids = [markets.keys.merge(t, how="cross") for t in (singles, pair_types(singles, traits))]
    notes = [f"{Path(s.path).name}: {note}" for s in sources for note in dict.fromkeys(s.notes)]
    market = Market(traits, grids[0].assign(**supplies), grids[1].assign(**cells))
    for specification in ("symmetric", "asymmetric"):
        count_coefficients(market, specification, settings.get("terms"))
    return Inputs(market, given, notes)


def _sexes(column: Column) -> Integers:
    """0 for a man's row, 1 for a woman's."""
    words = {word: sex for sex, spellings in enumerate(_SEX_WORDS) for word in spellings}
    found = np.array([words.get(fold(label(value)), -1) for value in column.values])
    column.refuse(found < 0, ". Write male or female (M or F, men or women) in every row.")
    for sex in sorted({0, 1} - set(found)):
        raise column.source.error(f"it has no {_PLURALS[sex]}. A market needs both sexes.")
    return found[column.codes]


def _sexes_with(name: str, people: Sheet, couples: Sheet, sex: Integers) -> list[int]:
    """The sexes that have the trait: one may leave it empty, or NA, throughout."""
    found = []
    for side, spouse in enumerate(SPOUSES):
        partner = couples.columns.get(f"{spouse}_{name}")
        lacks = _is_blank(people.columns[name].where(sex == side))
        if partner is None and not lacks:
            raise couples.source.error(
                f"it needs a column '{spouse}_{name}', since {people.source.path} gives the "
                f"{_PLURALS[side]}'s {name}."
            )
        if partner is not None and not (lacks and _is_blank(partner)):
            found.append(side)
    if not found:
        raise people.source.error(f"the column {name!r} is empty. Remove it from both files.")
    return found


def _is_blank(column: Column) -> bool:
    return all(fold(label(value)) in MISSING for value in column.values)


def _side(side: int, traits: list[Trait], people: Sheet, sex: Integers) -> _Side:
    rows = sex == side
    places = [positions(t, people.columns[t.name].where(rows), people.table) for t in traits]
    types, type_of_row = _distinct_rows(places, int(rows.sum()))
    if len(types) > MOST_TYPES:
        sizes = listing(f"{trait.name} has {len(trait.levels):,}" for trait in traits)
        raise people.source.error(
            f"it has {len(types):,} types of {_PLURALS[side]}, and the limit is {MOST_TYPES:,}. "
            f"Group a trait's values ({sizes}), or leave a trait out."
        )
    return _Side(side, traits, types, rows, type_of_row)


def _distinct_rows(columns: Sequence[Integers], length: int) -> tuple[Integers, Integers]:
    """The distinct rows in order, and each row's place among them."""
    first, inverse = np.zeros(1, dtype=np.int64), np.zeros(length, dtype=np.int64)
    for column in columns:
        keys = inverse * (column.max() + 1) + column
        _, first, inverse = np.unique(keys, return_index=True, return_inverse=True)
    rows = np.array([column[first] for column in columns], dtype=np.int64)
    return rows.reshape(len(columns), len(first)).T, inverse


def _spouse_types(
    side: _Side, couples: Sheet, rows: NDArray[np.bool_], singles: Source
) -> Integers:
    """The type of the husband, or of the wife, in each of these rows."""
    spouse, places = SPOUSES[side.sex], []
    for trait in side.traits:
        column = couples.columns[f"{spouse}_{trait.name}"].where(rows)
        places.append(positions(trait, column, couples.table))
        absent = np.isin(np.arange(len(column.values)), column.codes[places[-1] < 0])
        if absent.any():
            first = label(column.values[column.codes[np.argmax(places[-1] < 0)]])
            match = None if trait.kind == "numeric" else closest(first, trait.levels)
            remedy = f"Did you mean {match!r}?" if match else "Add that type, or remove the row."
            column.refuse(absent, f", but nobody in {singles.path} has that {trait.name}. {remedy}")
    wanted, inverse = _distinct_rows(places, int(rows.sum()))
    known = {tuple(row): number for number, row in enumerate(side.types)}
    types = np.array([known.get(tuple(row), -1) for row in wanted])[inverse]
    if (types < 0).any():
        first_row = np.argmax(types < 0)
        raise couples.source.error(
            f"the {spouse} has {side.describe(wanted[inverse[first_row]])}, but {singles.path} has "
            f"no such {_PLURALS[side.sex]}. Add that type, or remove the row.",
            couples.columns[couples.count].rows[rows][first_row],
        )
    return types


def _counts(sheet: Sheet, name: str) -> dict[str, Floats]:
    """What each row adds to its type or cell. The main count is called `name`."""
    main = read_counts(sheet.columns[sheet.count], sheet.table)
    extras = [extra for extra in ("counterfactual", *SAMPLING) if extra in sheet.columns]
    counts = {name: main} | {e: read_counts(sheet.columns[e], sheet.table) for e in extras}
    if sheet.count == "weight":
        return counts | {"records": (main > 0).astype(float), "weight_squares": main**2}
    if "records" in counts:
        # Any n weights have sum²/n ≤ sum of squares ≤ sum². The 2 allows for rounded totals.
        records, squares = (counts[extra] for extra in SAMPLING)
        for row in np.flatnonzero((main**2 > 2 * records * squares) | (squares > 2 * main**2))[:1]:
            raise sheet.source.error(
                f"{records[row]:g} records whose weights add up to {main[row]:g} cannot have "
                f"weight_squares {squares[row]:g}. It is the sum of each record's squared weight.",
                sheet.columns[sheet.count].rows[row],
            )
    return counts


def _totals(
    sheet: Sheet, counts: dict[str, Floats], keys: Integers, size: int
) -> dict[str, Floats]:
    repeats = len(keys) - len(np.unique(keys))
    if repeats and "records" not in counts:
        sheet.source.notes.append(
            f"Rows with the same traits were added up ({repeats:,} repeats). If each row is one "
            f"weighted record, call the column weight instead of {sheet.count}, and the standard "
            "errors will use the weights."
        )
    # Adding in order of size makes the totals the same, to the last bit, for any order of rows.
    orders = {name: np.argsort(values) for name, values in counts.items()}
    return {n: np.bincount(keys[at], counts[n][at], size).astype(float) for n, at in orders.items()}


def _check_margin(
    side: _Side,
    available: Floats,
    married: Floats,
    people: Sheet,
    couples: Sheet,
    markets: Markets,
    market: int,
) -> None:
    place = markets.place(market)
    if not married.any():
        raise couples.source.error(f"it has no marriages{place}. Leave that market out.")
    over = np.flatnonzero(married > available * (1 + _ROUNDING))
    if len(over):
        first = over[0]
        own = (side.type_of_row == first) & (markets.of_people[side.rows] == market)
        row = people.columns["sex"].rows[side.rows][np.argmax(own)] if own.any() else None
        more = f" {len(over):,} types have this fault." if len(over) > 1 else ""
        raise people.source.error(
            f"{available[first]:.12g} {_PLURALS[side.sex]} with {side.describe(side.types[first])} "
            f"are available{place}, but {couples.source.path} marries {married[first]:.12g} of "
            f"them. Count as available those who then married too, in the same units.{more}",
            row,
        )
    if (married >= available * (1 - _ROUNDING)).all():
        raise people.source.error(
            f"all its {_PLURALS[side.sex]}{place} are married in {couples.source.path}, so "
            "the gain from marriage has no finite estimate. Count as available those who stayed "
            "single too."
        )


def _note_unmarried_labels(side: _Side, married: Floats, singles: Source) -> None:
    """A slip in an unordered label makes a new type, whose only sign is that it never marries."""
    for trait, places in zip(side.traits, side.types.T, strict=True):
        marrying = [trait.levels[place] for place in np.unique(places[married > 0])]
        others = [trait.levels[place] for place in np.setdiff1d(places, places[married > 0])]
        if trait.kind == "unordered" and others:
            match = closest(others[0], marrying)
            hint = f" Is {others[0]!r} meant to be {match!r}?" if match else ""
            who = f"{_PLURALS[side.sex]} with {trait.name} {listing(others)}"
            singles.notes.append(f"None of the {who} married.{hint}")


def _type_table(side: _Side) -> pd.DataFrame:
    values = {
        trait.name: [trait.levels[place] for place in places]
        for trait, places in zip(side.traits, side.types.T, strict=True)
    }
    return pd.DataFrame({"sex": [SEXES[side.sex]] * len(side.types), **values})
