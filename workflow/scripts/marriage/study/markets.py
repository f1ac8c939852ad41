"""A study's tables as the library's labelled markets."""

from functools import cached_property

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.study.tables import StudyTables


class Study(StudyTables):
    """The tables of a study, and the one or more markets that they describe."""

    @cached_property
    def markets(self) -> dict[str, mf.Market]:
        """Each market by its name. Their weights are left to the study's sampling design."""
        couples = self.by_pair(self.marriages["marriages"])
        men, women = np.split(self.by_type(self.singles["available"]), [self.shape[0]], axis=1)
        # The markets have the same types, so they share one set of labels.
        men_types, women_types = self._types_of(self.men), self._types_of(self.women)
        traits = tuple(trait.name for trait in self.traits)
        no_covariates = pd.DataFrame(index=range(couples[0].size))
        markets = {}
        for place, name in enumerate(self.names):
            seen = mf.Matching.from_supplies(couples[place], men[place], women[place])
            markets[name] = mf.Market(
                seen.couples,
                seen.single_men,
                seen.single_women,
                men_types=men_types,
                women_types=women_types,
                traits=traits,
                pair_covariates=no_covariates,
            )
        return markets

    def _types_of(self, side: pd.DataFrame) -> pd.DataFrame:
        """A trait that only the other sex has is blank here, and is left out."""
        return side[[trait.name for trait in self.traits]].dropna(axis=1)
