"""Persons added up by type, and the tidy tables that they make."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from marriage.arrays import Floats, Integers, Mask
from marriage.user_files.cells import Cell, categorical, is_missing, rows_with
from marriage.user_files.reshaping.couples import Records
from marriage.user_files.reshaping.names import SPOUSES, read_sexes
from marriage.user_files.row_groups import first_rows, group_rows
from marriage.user_files.source import Source
from marriage.user_files.table import Table
from marriage.wording.spelling import short_list

MOST_COMBINATIONS = 500_000

_MOST_HELD = 200_000  # rows
_SUMS = ["weight", "records", "weight_squares"]
_REASONS = {
    "unlinked": "name no spouse",
    "unanswered": "name a spouse who is missing, is not newly married or does not name them",
    "apart": "have a spouse whom where leaves out",
}


@dataclass
class _Unpaired:
    """The newly married who are left out for one reason."""

    people: int = 0
    weight: float = 0.0
    first_row: float = np.inf

    def add(self, records: Records) -> None:
        if len(records):
            self.people += len(records)
            self.weight += records["weight"].sum()
            self.first_row = min(self.first_row, records["row"].min())


class Tally:
    """A type here is any combination of the markets' columns, sex and the traits."""

    def __init__(self, source: Source, by: list[str], traits: list[str]) -> None:
        self.source, self.by, self.traits = source, by, traits
        self.names = [*by, "sex", *traits]
        self._types: dict[tuple[Cell, ...], int] = {}
        self._first_rows: list[int] = []
        self._singles, self._couples = _Sums(["type"]), _Sums(list(SPOUSES))
        self._unpaired = {reason: _Unpaired() for reason in _REASONS}

    def types(self, table: Table) -> Integers:
        """The number of each row's type."""
        groups = group_rows((table.written[name].array.codes for name in self.names), len(table))
        examples = table.data[self.names].iloc[first_rows(groups)]
        numbers = []
        for row, *values in examples.itertuples(name=None):
            numbers.append(self._types.setdefault(tuple(values), len(self._types)))
            if numbers[-1] == len(self._first_rows):
                self._first_rows.append(row)
        if len(self._types) > MOST_COMBINATIONS:
            raise self.source.error(
                f"it has more than {MOST_COMBINATIONS:,} combinations of {short_list(self.names)}. "
                "Group a trait's values with recode, or leave a trait out."
            )
        return np.array(numbers, dtype=np.int64)[groups]

    def add_singles(self, types: Integers, weights: Floats) -> None:
        self._singles.add([types], weights)

    def add_linked(self, first: Records, second: Records, alone: Records, apart: Mask) -> None:
        """The arguments are those that `Links.pairs` yields."""
        self._couples.add([first["type"], second["type"]], (first["weight"] + second["weight"]) / 2)
        # One who married within the year may be divorced or widowed already.
        single, linked = alone["single"], alone["linked"]
        self.add_singles(alone["type"][single], alone["weight"][single])
        reasons = {"unlinked": ~linked & ~apart, "unanswered": linked & ~apart, "apart": apart}
        for reason, chosen in reasons.items():
            self._unpaired[reason].add(alone[chosen & ~single])

    def tables(self, rows: int) -> tuple[Table, Table]:
        """The available, among whom each spouse has the couple's weight, and the marriages."""
        self._warn_of_links()
        columns = [
            (name, categorical(values[place] for values in self._types))
            for place, name in enumerate(self.names)
        ]
        # For persons, the delimiter is not taken to show what a trait's 1.500 means.
        source = replace(self.source, delimiter=None, codebooks={})
        types = Table.from_columns(source, np.array(self._first_rows, dtype=int), columns)
        sex = read_sexes(types, others_allowed=True)
        known = self._known(types, sex)
        singles, couples = self._singles.table(), self._couples.table()
        pair = couples[list(SPOUSES)].to_numpy()
        whole, mixed = known[pair].all(axis=1), sex[pair[:, 0]] != sex[pair[:, 1]]
        lacking = f"with no {' or no '.join(['sex', *self.traits])}"
        self._leave_out(singles[~known[singles["type"]]], f"singles {lacking}")
        self._leave_out(couples[~whole], f"newly married couples in which one is {lacking}")
        same = "newly married couples of the same sex, which the model cannot hold"
        self._leave_out(couples[whole & ~mixed], same)
        couples[list(SPOUSES)] = np.where(sex[pair[:, :1]] == 0, pair, pair[:, ::-1])
        singles, couples = singles[known[singles["type"]]], couples[whole & mixed]
        if not len(couples):
            reasons = " ".join(self.source.warnings)
            raise self.source.error(
                f"it has no newly married man and woman who name each other. {reasons}"
            )
        wed = f"{2 * couples['records'].sum():,.0f} are newly married to each other"
        if "partner" in self.source.options:
            wed = f"{couples['records'].sum():,.0f} report a new marriage, at half their weight"
        self.source.notes.append(
            f"Of its {rows:,} people, {singles['records'].sum():,.0f} are single and {wed}. "
            "The rest are outside the market."
        )
        spouses = [couples[[s, *_SUMS]].rename(columns={s: "type"}) for s in SPOUSES]
        people = pd.concat([singles, *spouses]).groupby("type", as_index=False).sum()
        of_couples = {name: (name, "husband") for name in self.by}
        of_couples |= {f"{s}_{name}": (name, s) for s in SPOUSES for name in self.traits}
        return (
            _table_of_sums(people, "available", types, {n: (n, "type") for n in self.names}),
            _table_of_sums(couples, "marriages", types, of_couples),
        )

    def _known(self, types: Table, sex: Integers) -> Mask:
        """The types with a sex and every trait, but for any that the whole sex lacks."""
        known = sex >= 0
        for name in self.traits:
            blank = rows_with(types[name], is_missing)
            for side in (0, 1):
                if not blank[sex == side].all():
                    known &= ~(blank & (sex == side))
        return known

    def _leave_out(self, sums: pd.DataFrame, who: str) -> None:
        if records := sums["records"].sum():
            self.source.warnings.append(
                f"Left out: {records:,.0f} {who} (weight {sums['weight'].sum():,.10g})."
            )

    def _warn_of_links(self) -> None:
        for reason, found in self._unpaired.items():
            if found.people:
                cause = "Left out" if reason == "apart" else "Left out for a broken link"
                self.source.warnings.append(
                    f"{cause}: {found.people:,} newly married people who {_REASONS[reason]} "
                    f"(weight {found.weight:,.10g}; the first is in row {found.first_row:.0f})."
                )


def _table_of_sums(
    sums: pd.DataFrame, count: str, types: Table, origins: Mapping[str, tuple[str, str]]
) -> Table:
    """`origins` has, for each new column, its name in `types` and the type's column in `sums`."""
    columns = [
        (name, categorical(types[origin].to_numpy()[sums[who]]))
        for name, (origin, who) in origins.items()
    ]
    for name, total in zip([count, *_SUMS[1:]], _SUMS, strict=True):
        columns.append((name, categorical(sums[total])))
    return Table.from_columns(types.source, types.rows[sums.iloc[:, 0]], columns)


class _Sums:
    """Weights, records and squared weights by some keys, added up whenever many have gathered."""

    def __init__(self, keys: list[str]) -> None:
        self._keys = keys
        self._held = [np.zeros((0, len(keys) + len(_SUMS)))]

    def add(self, keys: Sequence[Integers], weights: Floats) -> None:
        self._held.append(np.column_stack([*keys, weights, weights > 0, weights**2]))
        if sum(map(len, self._held[1:])) > _MOST_HELD:
            self._held = [self.table().to_numpy()]

    def table(self) -> pd.DataFrame:
        rows = pd.DataFrame(np.concatenate(self._held), columns=[*self._keys, *_SUMS])
        return rows.astype(dict.fromkeys(self._keys, int)).groupby(self._keys, as_index=False).sum()
