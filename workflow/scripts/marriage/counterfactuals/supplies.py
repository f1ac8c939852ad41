"""The new supplies as a linear function of the observed ones, and the rules that build it.

The observed supplies are estimates. The function's matrix carries their sampling error into the
scenario: as many men as women is as uncertain as the count of women.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

from marriage.arrays import Floats, Integers, Mask
from marriage.counterfactuals.conditions import Rule, chosen_types, in_words, markets_in_words
from marriage.errors import InputError
from marriage.study.aid import shift_matrix
from marriage.study.tables import StudyTables, describe_type, side
from marriage.study.traits import PEOPLE, SEXES, label
from marriage.wording.spelling import column_name, unknown


@dataclass(frozen=True)
class SupplyMap:
    """One market's, over its types, men first. `constant` holds people who come from no type."""

    matrix: sparse.csr_array
    constant: Floats

    @staticmethod
    def of(singles: pd.DataFrame, matrix: sparse.csr_array) -> "SupplyMap":
        """From the market's rows of data/singles.csv."""
        before, after = singles[["available", "counterfactual"]].to_numpy(dtype=float).T
        return SupplyMap(matrix, np.where(matrix @ before > 0, 0.0, after))

    def __call__(self, available: ArrayLike) -> Floats:
        return self.matrix @ np.asarray(available, dtype=float) + self.constant


def ratio_matrix(before: ArrayLike, after: ArrayLike) -> sparse.csr_array:
    """Each type keeps its ratio of new to observed people."""
    before, after = np.asarray(before, dtype=float), np.asarray(after, dtype=float)
    return _diagonal(np.divide(after, before, out=np.zeros(len(before)), where=before > 0))


def aid_matrix(singles: pd.DataFrame, effects: pd.DataFrame) -> sparse.csr_array:
    """The student benefit moves people of each sex from high school to college."""
    shifts = [sparse.csr_array(shift_matrix(side(singles, sex), effects)) for sex in SEXES]
    return sparse.block_diag(shifts, format="csr")


def matrix_table(matrix: sparse.csr_array) -> pd.DataFrame:
    """The content of data/supply_map.csv. Rows of singles.csv are counted from 1."""
    entries = matrix.sorted_indices().tocoo()
    rows = {"to_row": entries.row + 1, "from_row": entries.col + 1}
    return pd.DataFrame(rows).assign(weight=entries.data)


def table_matrix(table: pd.DataFrame, size: int) -> sparse.csr_array:
    places = table["to_row"].to_numpy(int) - 1, table["from_row"].to_numpy(int) - 1
    return sparse.csr_array((table["weight"].to_numpy(float), places), shape=(size, size))


@dataclass(frozen=True)
class SupplyRule:
    """An item of a scenario's `supplies`, at this `key` of the config, `within` some markets."""

    tables: StudyTables
    rule: Rule
    key: str
    within: Mask

    def apply(self, supplies: Floats) -> tuple[sparse.csr_array, str]:
        """The matrix that it applies to the `supplies` that earlier rules left, and its words."""
        if "equal_to" in self.rule:
            return self._equal_to(self.rule["equal_to"], supplies)
        if "move_to" in self.rule:
            return self._move_to(self.rule["move_to"], self.rule.get("share", 1), supplies)
        chosen, factor = self._chosen(self.rule), self.rule["factor"]
        return _diagonal(np.where(chosen, factor, 1.0)), f"{self._who(chosen)} × {factor:g}"

    def _equal_to(self, other: str, supplies: Floats) -> tuple[sparse.csr_array, str]:
        (own,) = set(SEXES) - {other}
        chosen, models = (self._chosen({**self.rule, "sex": sex}) for sex in (own, other))
        traits = [trait.name for trait in self.tables.traits]
        remedy = "Leave that type out under where."
        # Both ways: a type that only the other sex has would keep the sexes unequal.
        for these, among, sex in ((chosen, models, other), (models, chosen, own)):
            lacking = these & (supplies > 0) & (self._alike(among, traits) < 0)
            if lacking.any():
                who = self._type(lacking)
                raise self._error(f"{who} have no counterpart among the {PEOPLE[sex]}. {remedy}")
        counterparts = self._alike(models, traits)
        rows = np.flatnonzero(chosen & (counterparts >= 0))
        self._require_people(rows[supplies[counterparts[rows]] > 0])
        matrix = _diagonal(~chosen) + _entries(rows, counterparts[rows], len(chosen))
        return matrix, f"as many {self._who(chosen)} as there are such {PEOPLE[other]}"

    def _move_to(
        self, destination: Rule, share: float, supplies: Floats
    ) -> tuple[sparse.csr_array, str]:
        traits = [trait.name for trait in self.tables.traits]
        for name in destination:
            if column_name(name) not in traits:
                raise self._error(f"under move_to, {unknown('trait', name, traits)}")
        there = self._chosen({"where": destination})
        movers = self._chosen(self.rule) & ~there & (supplies > 0)
        if not movers.any():
            raise self._error("it moves nobody. Choose people who are not there yet under where.")
        kept = [name for name in traits if name not in map(column_name, destination)]
        targets = self._alike(there, ["sex", *kept])
        words = ", ".join(f"{name} {label(level)}" for name, level in destination.items())
        if (lacking := movers & (targets < 0)).any():
            raise self._error(
                f"{self._type(lacking)} cannot move to {words}, since the data have no such type. "
                "Leave them out under where."
            )
        rows = np.flatnonzero(movers)
        self._require_people(targets[rows])
        matrix = _diagonal(1 - share * movers) + share * _entries(targets[rows], rows, len(movers))
        return matrix, f"{100 * share:g}% of {self._who(movers)} move to {words}"

    def _chosen(self, rule: Rule) -> Mask:
        return chosen_types(self.tables, rule, self.key, self.within)

    def _alike(self, among: Mask, columns: list[str]) -> Integers:
        """For each row of the singles, the one `among` these with its market and columns, or −1."""
        types = self.tables.types
        markets = np.arange(len(types)) // sum(self.tables.shape)
        kinds = types.groupby([markets, *columns], dropna=False).ngroup().to_numpy()
        places = np.full(len(types), -1)
        places[kinds[among]] = np.flatnonzero(among)
        return places[kinds]

    def _require_people(self, gaining: Integers) -> None:
        empty = np.zeros(len(self.tables.singles), dtype=bool)
        empty[gaining] = self.tables.singles["available"].to_numpy()[gaining] == 0
        if empty.any():
            raise self._error(
                f"it needs {self._type(empty)}, but the data have nobody of that type, and so say "
                "nothing of whom they marry. Narrow the rule under where."
            )

    def _type(self, rows: Mask) -> str:
        """The first of these rows of the singles, in words."""
        place = int(np.argmax(rows))
        market = self.tables.names[place // sum(self.tables.shape)]
        return describe_type(self.tables, place) + (f" in {market}" if self.tables.by else "")

    def _who(self, chosen: Mask) -> str:
        sexes = self.tables.singles["sex"][chosen].unique()
        who = " and ".join(PEOPLE[sex] for sex in sexes) + in_words(self.rule, "where")
        return who + markets_in_words(self.tables, self.rule, self.key)

    def _error(self, message: str) -> InputError:
        return InputError(f"config key {self.key}: {message}")


def _diagonal(values: ArrayLike) -> sparse.csr_array:
    return sparse.diags_array(np.asarray(values, dtype=float), format="csr")


def _entries(rows: Integers, columns: Integers, size: int) -> sparse.csr_array:
    return sparse.csr_array((np.ones(len(rows)), (rows, columns)), shape=(size, size))
