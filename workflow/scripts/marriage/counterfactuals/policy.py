"""A study's scenario as the fits meet it: new supplies, the factor t, and what is uncertain."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike
from scipy import sparse

import matchfn as mf
from marriage.arrays import Floats
from marriage.counterfactuals.scenario import touched_markets
from marriage.counterfactuals.supplies import SupplyMap, aid_matrix, ratio_matrix
from marriage.study.aid import ELIGIBLE_AGES, aid_effects
from marriage.study.scenarios import MAIN_SCENARIO
from marriage.study.tables import StudyTables

# Where each input of Table 3 stands in `Policy.aid`.
AID_INPUTS = {"rho": slice(0, len(ELIGIBLE_AGES)), "gamma": slice(-2, -1), "delta": slice(-1, None)}

Markets = Mapping[str, mf.Matching]
ByMarket = dict[str, Floats]


def observed_in(fit: mf.Fit) -> Markets:
    return {name: market.observed for name, market in fit.markets.items()}


def fitted_in(fit: mf.Fit) -> Markets:
    return {name: market.matching for name, market in fit.markets.items()}


@dataclass(frozen=True, eq=False)
class Policy:
    """A scenario in one or more markets.

    Each has its rows of data/singles.csv, its block of data/supply_map.csv, and its t.
    """

    singles: Mapping[str, pd.DataFrame]
    matrices: Mapping[str, sparse.csr_array]
    t: Mapping[str, Floats]
    name: str = MAIN_SCENARIO
    # With `markets.time`: the last period that the scenario changes, and the markets in it.
    period: str | None = None
    summed: tuple[str, ...] = ()
    # In the paper's studies: ρ at each age, γ and δ; and a row for each independent error in
    # them, of one standard error.
    aid: Floats | None = None
    aid_errors: tuple[Floats, ...] = ()

    @staticmethod
    def of(
        tables: StudyTables,
        singles: pd.DataFrame,
        t: ArrayLike,
        matrix: sparse.csr_array | None = None,
        name: str = MAIN_SCENARIO,
    ) -> "Policy":
        """From the arrays of all markets. With no `matrix`, each type keeps its ratio."""
        if matrix is None:
            matrix = ratio_matrix(singles["available"], singles["counterfactual"])
        types, blocks = sum(tables.shape), {}
        for place, market in enumerate(tables.names):
            rows = slice(place * types, (place + 1) * types)
            blocks[market] = matrix[rows, rows]
        factors = dict(zip(tables.names, tables.by_pair(t), strict=True))
        by_market = tables.split(singles)
        period = tables.latest_period(touched_markets(by_market, factors))
        return Policy(by_market, blocks, factors, name, period, tables.summed(period))

    def with_aid(self, rho: ArrayLike, settings: Mapping[str, Any]) -> "Policy":
        """The paper's scenario, from the eligible shares and the config's `aid`."""
        values = np.append(rho, [settings["gamma"], settings["delta"]])
        errors: list[Floats] = []
        for name, place in AID_INPUTS.items():
            se, units = settings.get(f"{name}_se"), np.eye(len(values))[place]
            if isinstance(se, list):  # each age of ρ has an error of its own
                errors.extend(units * np.reshape(se, (-1, 1)))
            elif se is not None:
                errors.append(se * units.sum(axis=0))
        return replace(self, aid=values, aid_errors=tuple(errors))

    def only(self, *names: str) -> "Policy":
        singles, t = ({name: each[name] for name in names} for each in (self.singles, self.t))
        return replace(self, singles=singles, t=t, summed=names)

    @property
    def pooled(self) -> "Policy":
        """The scenario in the markets that its totals add up."""
        return self.only(*self.summed) if self.period else self

    def pooled_and_each(self) -> Iterator[tuple[str | None, "Policy"]]:
        """The `market` of a result's rows and the scenario there: None for all, then each one."""
        yield None, self.pooled
        if len(self.singles) > 1:
            for name in self.singles:
                yield name, self.only(name)

    @cached_property
    def changed(self) -> list[str]:
        return touched_markets(self.singles, self.t)

    @cached_property
    def direction(self) -> int:
        """−1 if the scenario only takes people away, +1 if it only adds some, and else 0.

        Total marriages then move that way, in any function that rises in both spouses' singles.
        """
        singles = pd.concat(self.singles.values())
        signs = set(np.sign(singles["counterfactual"] - singles["available"])) - {0}
        same_surplus = all((t == 1).all() for t in self.t.values())
        return int(signs.pop()) if len(signs) == 1 and same_surplus else 0

    @property
    def jacobians(self) -> dict[str, sparse.csr_array]:
        return {name: each.matrix for name, each in self._maps.items()}

    def supplies(self, name: str, observed: mf.Matching) -> tuple[Floats, Floats]:
        """One market's new men and women. They follow `observed`, which may be a bootstrap draw."""
        new = self._maps[name](np.append(observed.men, observed.women))
        return new[: len(observed.men)], new[len(observed.men) :]

    def arguments(self, markets: Markets) -> tuple[ByMarket, ByMarket, ByMarket]:
        """The men, women and t that a fit's `effect` and the library's measures take."""
        men, women = {}, {}
        for name in self.singles:
            men[name], women[name] = self.supplies(name, markets[name])
        return men, women, dict(self.t)

    def outcomes(self, fit: mf.Fit, anchored: bool = False) -> Markets:
        """The counterfactual matching in each market."""
        after = {}
        for name, t in self.t.items():
            market = fit.markets[name]
            men, women = self.supplies(name, market.observed)
            after[name] = market.counterfactual(men, women, t, anchored=anchored)
        return after

    def supply_errors(self, markets: Markets) -> list[Floats]:
        """How each of `aid_errors` moves the new supplies, which are linear in it."""
        if self.aid is None:
            return []
        step, here = 1e-3, self._all_supplies(markets)
        moved = (replace(self, aid=self.aid + step * error) for error in self.aid_errors)
        return [(policy._all_supplies(markets) - here) / step for policy in moved]

    def draw(self, rng: np.random.Generator) -> "Policy":
        if self.aid is None or not self.aid_errors:
            return self
        noise = rng.normal(size=len(self.aid_errors)) @ np.array(self.aid_errors)
        return replace(self, aid=np.clip(self.aid + noise, 0, 1))

    @cached_property
    def _maps(self) -> dict[str, SupplyMap]:
        if self.aid is None:
            return {n: SupplyMap.of(rows, self.matrices[n]) for n, rows in self.singles.items()}
        # The aid's inputs are varied and drawn, so its matrix is worked out from them.
        effects = aid_effects(self.aid[:-2], *self.aid[-2:])
        return {
            name: SupplyMap(aid_matrix(rows, effects), np.zeros(len(rows)))
            for name, rows in self.singles.items()
        }

    def _all_supplies(self, markets: Markets) -> Floats:
        """In the order of an effect's `supply_gradient`."""
        return np.concatenate([np.append(*self.supplies(n, markets[n])) for n in self.singles])
