"""Each sex's types, and the type of the husband and of the wife in each row."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Integers, Mask
from marriage.study.traits import SEXES, Trait, label
from marriage.user_files.cells import distinct, is_missing
from marriage.user_files.checking.levels import positions
from marriage.user_files.reshaping.columns import TidyTable
from marriage.user_files.reshaping.names import PLURALS, SPOUSES
from marriage.user_files.row_groups import first_rows, group_rows
from marriage.user_files.source import Source
from marriage.wording.spelling import closest, short_list

# Every step of a fit visits each pair of types, and factorises a matrix of their number.
MOST_TYPES = 1500


@dataclass(frozen=True)
class Side:
    """One sex. `types` has a row per type, of places among the levels of `traits`."""

    sex: int
    traits: list[Trait]
    types: Integers
    rows: Mask  # its rows of the singles file
    type_of_row: Integers

    def describe(self, places: Sequence[int]) -> str:
        pairs = zip(self.traits, places, strict=True)
        return ", ".join(f"{trait.name} {label(trait.levels[place])}" for trait, place in pairs)


def sexes_with(name: str, people: TidyTable, couples: TidyTable, sex: Integers) -> list[int]:
    """The sexes that have the trait: one may leave it empty, or NA, throughout."""
    found = []
    for side, spouse in enumerate(SPOUSES):
        partner = f"{spouse}_{name}"
        lacks = _is_blank(people[name][sex == side])
        if partner not in couples.used and not lacks:
            raise couples.source.error(
                f"it needs a column '{partner}', since {people.source.path} gives the "
                f"{PLURALS[side]}'s {name}."
            )
        if partner in couples.used and not (lacks and _is_blank(couples[partner])):
            found.append(side)
    if not found:
        raise people.source.error(f"the column {name!r} is empty. Remove it from both files.")
    return found


def _is_blank(column: pd.Series) -> bool:
    return all(map(is_missing, distinct(column)))


def find_side(side: int, traits: list[Trait], people: TidyTable, sex: Integers) -> Side:
    rows = sex == side
    places = [positions(trait, people, people[trait.name][rows]) for trait in traits]
    types, type_of_row = _distinct_rows(places, int(rows.sum()))
    if len(types) > MOST_TYPES:
        sizes = short_list(f"{trait.name} has {len(trait.levels):,}" for trait in traits)
        raise people.source.error(
            f"it has {len(types):,} types of {PLURALS[side]}, and the limit is {MOST_TYPES:,}. "
            f"Group a trait's values ({sizes}), or leave a trait out."
        )
    return Side(side, traits, types, rows, type_of_row)


def _distinct_rows(columns: Sequence[Integers], length: int) -> tuple[Integers, Integers]:
    """The distinct rows in order, and each row's place among them."""
    inverse = group_rows(columns, length)
    first = first_rows(inverse)
    rows = np.array([column[first] for column in columns], dtype=np.int64)
    return rows.reshape(len(columns), len(first)).T, inverse


def spouse_types(side: Side, couples: TidyTable, rows: Mask, singles: Source) -> Integers:
    """The type of the husband, or of the wife, in each of these rows."""
    spouse, places = SPOUSES[side.sex], []
    for trait in side.traits:
        column = couples[f"{spouse}_{trait.name}"][rows]
        places.append(positions(trait, couples, column))
        absent = places[-1] < 0
        if absent.any():
            first = label(column[absent].iloc[0])
            match = None if trait.kind == "numeric" else closest(first, trait.levels)
            remedy = f"Did you mean {match!r}?" if match else "Add that type, or remove the row."
            couples.refuse(
                column,
                absent,
                f", but nobody in {singles.path} has that {trait.name}. {remedy} If it is a total "
                f"or an unknown, {couples.source.how_to_leave_out(column.name, first)}.",
            )
    wanted, inverse = _distinct_rows(places, int(rows.sum()))
    known = {tuple(row): number for number, row in enumerate(side.types)}
    types = np.array([known.get(tuple(row), -1) for row in wanted])[inverse]
    if (types < 0).any():
        first_row = np.argmax(types < 0)
        raise couples.source.error(
            f"the {spouse} has {side.describe(wanted[inverse[first_row]])}, but {singles.path} has "
            f"no such {PLURALS[side.sex]}. Add that type, or remove the row.",
            couples.rows[rows][first_row],
        )
    return types


def note_unmarried_labels(side: Side, married: Floats, singles: Source) -> None:
    """A slip in an unordered label makes a new type, whose only sign is that it never marries."""
    for trait, places in zip(side.traits, side.types.T, strict=True):
        marrying = [trait.levels[place] for place in np.unique(places[married > 0])]
        others = [trait.levels[place] for place in np.setdiff1d(places, places[married > 0])]
        if trait.kind == "unordered" and others:
            match = closest(others[0], marrying)
            hint = f" Is {others[0]!r} meant to be {match!r}?" if match else ""
            who = f"{PLURALS[side.sex]} with {trait.name} {short_list(others)}"
            singles.notes.append(f"None of the {who} married.{hint}")


def type_table(side: Side) -> pd.DataFrame:
    values = {
        trait.name: [trait.levels[place] for place in places]
        for trait, places in zip(side.traits, side.types.T, strict=True)
    }
    return pd.DataFrame({"sex": [SEXES[side.sex]] * len(side.types), **values})
