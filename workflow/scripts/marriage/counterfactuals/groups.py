"""Groups of couples whose marriages are added up: all of them, Table 5's, and those by trait."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import product

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats, Mask
from marriage.study.groups import grouping_trait
from marriage.study.partition import by_levels, coarse
from marriage.study.tables import StudyTables, trait_scores
from marriage.study.traits import Trait

# A trait with more levels is reported in bands, or by its largest levels.
MOST_TRAIT_LEVELS = 12

# A group's columns in the frame of results, and the pairs of types that belong to it.
_Group = tuple[dict[str, str | None], Mask]


@dataclass(frozen=True, eq=False)
class Groups:
    """`members` has an X by Y mask for each row of `keys`. The first group is all marriages."""

    keys: pd.DataFrame
    members: Mask

    @staticmethod
    def total(tables: StudyTables) -> "Groups":
        return _after_total(tables, [])

    @staticmethod
    def of_table5(tables: StudyTables) -> "Groups":
        trait = grouping_trait(tables.traits)
        return _after_total(tables, _cells(tables, trait) if trait else [])

    @staticmethod
    def of_every_trait(tables: StudyTables) -> "Groups":
        """Couples who agree in a trait and those who differ, then cells of his level and hers."""
        groups = [group for trait in tables.traits for group in _same_and_mixed(tables, trait)]
        groups += [group for trait in tables.traits for group in _cells(tables, trait)]
        return _after_total(tables, groups)

    def sums(self, couples: Floats) -> Floats:
        return np.einsum("gxy,xy->g", self.members, couples)

    def marriages(self, markets: Iterable[mf.Matching]) -> Floats:
        """Each group's, in these markets together."""
        return self.sums(np.sum([market.couples for market in markets], axis=0))


def _after_total(tables: StudyTables, groups: Iterable[_Group]) -> Groups:
    keys, members = zip(({"group": "total"}, np.ones(tables.shape, bool)), *groups, strict=True)
    columns = ["group", "trait", "husband", "wife"]
    return Groups(pd.DataFrame(keys, columns=columns), np.array(members))


def _same_and_mixed(tables: StudyTables, trait: Trait) -> Iterator[_Group]:
    his, hers = (trait_scores(types[trait.name], trait) for types in (tables.men, tables.women))
    same = his[:, None] == hers
    if same.any() and not same.all():
        yield {"group": "same", "trait": trait.name}, same
        yield {"group": "mixed", "trait": trait.name}, ~same


def _cells(tables: StudyTables, trait: Trait) -> Iterator[_Group]:
    sides = (_levels(types, trait) for types in (tables.men, tables.women))
    for (husband, men), (wife, women) in product(*sides):
        key = {"group": "cell", "trait": trait.name, "husband": husband, "wife": wife}
        yield key, np.outer(men, women)


def _levels(types: pd.DataFrame, trait: Trait) -> list[tuple[str | None, Mask]]:
    if types[trait.name].isna().any():
        return [(None, np.ones(len(types), dtype=bool))]  # a sex that lacks the trait is one group
    grouping = by_levels(types, trait)
    if len(grouping) > MOST_TRAIT_LEVELS:
        grouping = coarse(grouping, types["available"].to_numpy(dtype=float), trait.kind)
    return [(label, grouping.codes == code) for code, label in enumerate(grouping.labels)]
