"""A study's tables as the library's labelled markets."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marriage.study.tables import StudyTables, key_table
from marriage.study.traits import Trait

# From its own module, so that the job that reads a user's files does not depend on the solvers.
from matchfn.frames.market import Market


class Study(StudyTables):
    """The tables of a study, and the one or more markets that they describe."""

    @cached_property
    def markets(self) -> dict[str, Market]:
        """Each market by its name. Their weights are left to the study's sampling design."""
        couples = self.by_pair(self.marriages["marriages"])
        men, women = np.split(self.by_type(self.singles["available"]), [self.shape[0]], axis=1)
        keys = [dict(zip(self.by, row, strict=True)) for row in self.keys.to_numpy(dtype=object)]
        return {
            name: self._market(couples[place], men[place], women[place], keys[place] or None)
            for place, name in enumerate(self.names)
        }

    @cached_property
    def pooled(self) -> Market:
        """The markets' counts added up. The basis that they share is built on it."""
        return self._market(self.matrix(), self.men["available"], self.women["available"], None)

    @cached_property
    def stacked(self) -> Market:
        """Every market's men in turn, for a basis that differs between the markets.

        Its cells are those of `marriages`, and have the `by` columns as their covariates.
        """
        keys, columns = key_table(self)
        keys = pd.DataFrame({each.name: _values(keys[each.name], each) for each in columns})
        count, (men_types, women_types) = len(keys), self._types
        return Market(
            np.vstack([market.couples for market in self.markets.values()]),
            np.concatenate([market.single_men for market in self.markets.values()]),
            self.pooled.single_women,
            men_types=pd.concat([men_types] * count, ignore_index=True),
            women_types=women_types,
            traits=self.pooled.traits,
            pair_covariates=keys.loc[keys.index.repeat(np.prod(self.shape))].reset_index(drop=True),
        )

    def _market(
        self, couples: ArrayLike, men: ArrayLike, women: ArrayLike, key: dict[str, str] | None
    ) -> Market:
        counts = Market.from_supplies(couples, men, women)
        men_types, women_types = self._types
        return Market(
            counts.couples,
            counts.single_men,
            counts.single_women,
            men_types=men_types,
            women_types=women_types,
            traits=tuple(trait.name for trait in self.traits),
            pair_covariates=pd.DataFrame(index=range(counts.couples.size)),
            key=key,
        )

    @cached_property
    def _types(self) -> tuple[pd.DataFrame, pd.DataFrame]:
        return self._types_of(self.men), self._types_of(self.women)

    def _types_of(self, side: pd.DataFrame) -> pd.DataFrame:
        """One sex's traits: numbers, or categories in the order of the levels."""
        # A trait with blanks is one that only the other sex has.
        held = [trait for trait in self.traits if side[trait.name].notna().all()]
        return pd.DataFrame({t.name: _values(side[t.name], t) for t in held}, index=side.index)


def _values(column: pd.Series, trait: Trait) -> pd.Series:
    if trait.kind == "numeric":
        return pd.to_numeric(column)
    levels = [level for level in trait.levels if not trait.by_sex or (column == level).any()]
    return pd.Series(pd.Categorical(column.to_numpy(), levels, trait.kind == "ordered"))
