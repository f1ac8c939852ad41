"""A study's markets and specification, in the library's terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import matchfn as mf
from marriage.fitting.design import Design, stated_design
from marriage.fitting.own import DEFAULT, OwnTerms
from marriage.models import Ingredients, entry
from marriage.specification.bases import Bases
from marriage.study.markets import Study

# The family that all markets share, or each one's if their bases differ.
Families = mf.Family | Mapping[str, mf.Family]


class Problem:
    """`settings` has `terms`, any `formula` and `own`, and the settings of the models asked for.

    The estimates do not depend on the `design`. Standard errors do, and need the study's.
    """

    def __init__(
        self,
        study: Study,
        specification: str,
        settings: Mapping[str, Any],
        design: Design | None = None,
    ) -> None:
        self.study, self.settings = study, settings
        self.design = design or stated_design(study, settings)
        self.sampling = self.design.sampling(study)
        bases = symmetric = Bases(study, specification, settings)
        self.own = list(settings.get("own", DEFAULT)) if study.by else []
        if self.own and specification != "symmetric":
            symmetric = Bases(study, "symmetric", settings)
        columns = [column for basis in symmetric.whole.values() for column in basis.columns]
        self._own_terms = OwnTerms(self.own, columns)
        parts = range(len(study.names) if bases.differ else 1)
        self._given = [Ingredients(study, specification, settings, bases, part) for part in parts]

    def family(self, model: str) -> Families:
        return self._by_market(list(map(entry(model).family, self._given)))

    def at_kappa(self, kappa: float | None) -> Families:
        return self._by_market([given.as_kind(mf.ETU, kappa=kappa) for given in self._given])

    def names(self, family: Families) -> list[str]:
        """Those of one market's parameters."""
        return _first(family).names

    def own_parameters(self, family: Families) -> list[str]:
        """Those of the family that each market has of its own."""
        return self._own_terms.parameters(_first(family))

    def estimate(self, family: Families, names: Sequence[str] = (), **options: Any) -> mf.Fit:
        """On the markets of these `names`, or else on all."""
        markets = {name: self.study.markets[name] for name in names or self.study.names}
        if isinstance(family, Mapping):
            family = {name: family[name] for name in markets}
        return mf.estimate(markets, family, own=self.own_parameters(family), **options)

    def evaluate(self, family: Families, theta: Sequence[float]) -> mf.Fit:
        own = self.own_parameters(family)
        return mf.evaluate(self.study.markets, family, theta, sampling=self.sampling, own=own)

    def size(self, family: Families) -> int:
        """The number of parameters in all markets."""
        return _first(family).size + (len(self.study.names) - 1) * len(self.own_parameters(family))

    def _by_market(self, families: list[mf.Family]) -> Families:
        if len(families) == 1:
            return families[0]
        return dict(zip(self.study.names, families, strict=True))


def _first(family: Families) -> mf.Family:
    return next(iter(family.values())) if isinstance(family, Mapping) else family
