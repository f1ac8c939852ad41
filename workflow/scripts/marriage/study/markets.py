"""A study's tables as the library's labelled markets."""

from functools import cached_property

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from marriage.study.tables import StudyTables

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
        columns = {}
        for trait in self.traits:
            values = side[trait.name]
            if values.isna().any():
                continue  # Only the other sex has it.
            if trait.kind != "numeric":
                levels = list(trait.levels)
                if trait.by_sex:
                    levels = [level for level in levels if (values == level).any()]
                categories = pd.Categorical(values.to_numpy(), levels, trait.kind == "ordered")
                values = pd.Series(categories)
            columns[trait.name] = values
        return pd.DataFrame(columns, index=side.index)
