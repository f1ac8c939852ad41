"""Groups of couples whose marriages are added up: all of them, Table 5's, and those by trait."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import product
from typing import Any

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.scenario import Floats
from marriage.study.groups import grouping_trait
from marriage.study.partition import by_levels, coarse
from marriage.study.tables import Market, trait_scores
from marriage.study.traits import Trait

# A trait with more levels is reported in bands, or by its largest levels.
MOST_TRAIT_LEVELS = 12


@dataclass(frozen=True, eq=False)
class Groups:
    """`members` has an X by Y mask for each row of `keys`."""

    keys: pd.DataFrame
    members: Any

    @staticmethod
    def total(market: Market) -> "Groups":
        return _groups(market, ["group", "husband", "wife"], [(("total", None, None), True)])

    @staticmethod
    def of(market: Market) -> "Groups":
        """All marriages, and the cells of Table 5."""
        trait = grouping_trait(market.traits)
        cells = [(("cell", *key), mask) for key, mask in _pairs(market, trait)] if trait else []
        return _groups(
            market, ["group", "husband", "wife"], [(("total", None, None), True), *cells]
        )

    @staticmethod
    def by_trait(market: Market) -> "Groups":
        """For each trait, the cells of his level and hers, which add up to all marriages."""
        rows = [((t.name, *key), mask) for t in market.traits for key, mask in _pairs(market, t)]
        return _groups(market, ["trait", "husband", "wife"], rows)

    @staticmethod
    def same_or_mixed(market: Market) -> "Groups":
        """For each trait that both sexes have, the couples who agree in it and those who differ."""
        rows = []
        for trait in market.traits:
            his, hers = (trait_scores(t[trait.name], trait) for t in (market.men, market.women))
            if (same := his[:, None] == hers).any() and not same.all():
                rows += [((trait.name, "same"), same), ((trait.name, "mixed"), ~same)]
        return _groups(market, ["trait", "couples"], rows)

    def sums(self, couples: Floats) -> Floats:
        return np.einsum("gxy,xy->g", self.members, couples)

    def change(self, policy: Policy, fit: mf.Fit) -> Floats:
        """Summed over the fit's markets."""
        pairs = zip(policy.markets.values(), fit.markets.values(), strict=True)
        moves = [each.outcome(market).couples - market.matching.couples for each, market in pairs]
        return self.sums(np.sum(moves, axis=0))

    def table(self, policy: Policy, fit: mf.Fit) -> pd.DataFrame:
        """Each group's fitted marriages and their change, with no interval."""

        def rows(policy: Policy, fit: mf.Fit) -> pd.DataFrame:
            fitted = np.sum([market.matching.couples for market in fit.markets.values()], axis=0)
            return self.keys.assign(fitted=self.sums(fitted), change=self.change(policy, fit))

        return policy.tabulate(fit, rows)


def _groups(market: Market, columns: list[str], rows: Sequence[tuple[Any, Any]]) -> Groups:
    members = np.zeros((len(rows), *market.shape), dtype=bool)
    for member, (_, mask) in zip(members, rows, strict=True):
        member[:] = mask
    return Groups(pd.DataFrame([key for key, _ in rows], columns=columns), members)


def _pairs(market: Market, trait: Trait) -> Iterator[tuple[tuple[Any, Any], Any]]:
    sides = (_levels(types, trait) for types in (market.men, market.women))
    for (husband, men), (wife, women) in product(*sides):
        yield (husband, wife), np.outer(men, women)


def _levels(types: pd.DataFrame, trait: Trait) -> list[tuple[str | None, Any]]:
    if types[trait.name].isna().any():
        return [(None, np.ones(len(types), dtype=bool))]  # a sex that lacks the trait is one group
    grouping = by_levels(types, trait)
    if len(grouping) > MOST_TRAIT_LEVELS:
        grouping = coarse(grouping, types["available"].to_numpy(dtype=float), trait.kind)
    return [(label, grouping.codes == code) for code, label in enumerate(grouping.labels)]
