"""Persons added up by type, and the tidy tables that they make."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from marriage.study.traits import label
from marriage.user_files.numbers import Floats
from marriage.user_files.reshaping.couples import Records
from marriage.user_files.reshaping.names import SPOUSES, read_sexes
from marriage.user_files.table import (
    MISSING,
    Cell,
    Column,
    Integers,
    Mask,
    Source,
    Table,
    column_of,
    distinct_rows,
)
from marriage.wording.spelling import fold, listing

MOST_COMBINATIONS = 500_000

_MOST_HELD = 200_000  # rows
_SUMS = ["weight", "records", "weight_squares"]
_BROKEN = {
    "unlinked": "name no spouse",
    "unanswered": "name a spouse who is missing, is not newly married or does not name them",
    "apart": "have a spouse whom where leaves out",
}


class Tally:
    """A type here is any combination of the markets' columns, sex and the traits."""

    def __init__(self, source: Source, by: list[str], traits: list[str]) -> None:
        self.source, self.by, self.traits = source, by, traits
        self.names = [*by, "sex", *traits]
        self._types: dict[tuple[Cell, ...], int] = {}
        self._first_rows: list[int] = []
        self._singles, self._couples = _Sums(["type"]), _Sums(list(SPOUSES))
        self._broken = {reason: np.zeros(3) for reason in _BROKEN}  # people, weight, a row

    def types(self, columns: Sequence[Column]) -> Integers:
        """The number of each row's type."""
        first, inverse = distinct_rows([column.codes for column in columns], len(columns[0].rows))
        numbers = []
        for row in first:
            values = tuple(column.values[column.codes[row]] for column in columns)
            numbers.append(self._types.setdefault(values, len(self._types)))
            if numbers[-1] == len(self._first_rows):
                self._first_rows.append(int(columns[0].rows[row]))
        if len(self._types) > MOST_COMBINATIONS:
            raise self.source.error(
                f"it has more than {MOST_COMBINATIONS:,} combinations of {listing(self.names)}. "
                "Group a trait's values with recode, or leave a trait out."
            )
        return np.array(numbers, dtype=np.int64)[inverse]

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
            if len(found := alone[chosen & ~single]):
                people, weight, row = self._broken[reason]
                first_row = min(row or np.inf, found["row"].min())
                self._broken[reason][:] = (
                    people + len(found),
                    weight + found["weight"].sum(),
                    first_row,
                )

    def tables(self, rows: int) -> tuple[Table, Table]:
        """The available, among whom each spouse has the couple's weight, and the marriages."""
        self._warn_of_links()
        first_rows = np.array(self._first_rows, dtype=np.int64)
        columns = {
            name: column_of(
                self.source, name, (values[place] for values in self._types), first_rows
            )
            for place, name in enumerate(self.names)
        }
        sex = read_sexes(columns["sex"], others_allowed=True)
        known = self._known(columns, sex)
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
        self.source.notes.append(
            f"Of its {rows:,} people, {singles['records'].sum():,.0f} are single and "
            f"{2 * couples['records'].sum():,.0f} are newly married to each other. The rest are "
            "outside the market."
        )
        spouses = [couples[[s, *_SUMS]].rename(columns={s: "type"}) for s in SPOUSES]
        people = pd.concat([singles, *spouses]).groupby("type", as_index=False).sum()
        of_couples = {name: (name, "husband") for name in self.by}
        of_couples |= {f"{s}_{name}": (name, s) for s in SPOUSES for name in self.traits}
        return (
            self._table(people, "available", columns, {n: (n, "type") for n in self.names}),
            self._table(couples, "marriages", columns, of_couples),
        )

    def _known(self, columns: dict[str, Column], sex: Integers) -> Mask:
        """The types with a sex and every trait, but for any that the whole sex lacks."""
        known = sex >= 0
        for name in self.traits:
            blank = columns[name].rows_with(fold(label(v)) in MISSING for v in columns[name].values)
            for side in (0, 1):
                known &= ~(blank & (sex == side)) | blank[sex == side].all()
        return known

    def _table(
        self,
        sums: pd.DataFrame,
        count: str,
        columns: dict[str, Column],
        plan: dict[str, tuple[str, str]],
    ) -> Table:
        """`plan` gives each new column's source among `columns`, and whose type picks the value."""
        rows = columns["sex"].rows[sums.iloc[:, 0]].astype(int)
        found = []
        for name, (origin, who) in plan.items():
            values = np.array(columns[origin].values, dtype=object)[columns[origin].codes]
            own_rows = columns[origin].rows[sums[who]].astype(int)
            found.append(column_of(self.source, name, values[sums[who]], own_rows))
        for name, total in zip([count, *_SUMS[1:]], _SUMS, strict=True):
            found.append(column_of(self.source, name, sums[total].tolist(), rows))
        return Table(self.source, found)

    def _leave_out(self, sums: pd.DataFrame, who: str) -> None:
        if records := sums["records"].sum():
            self.source.warnings.append(
                f"Left out: {records:,.0f} {who} (weight {sums['weight'].sum():,.10g})."
            )

    def _warn_of_links(self) -> None:
        for reason, (people, weight, row) in self._broken.items():
            if people:
                cause = "Left out" if reason == "apart" else "Left out for a broken link"
                self.source.warnings.append(
                    f"{cause}: {people:,.0f} newly married people who {_BROKEN[reason]} "
                    f"(weight {weight:,.10g}; the first is in row {row:.0f})."
                )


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
