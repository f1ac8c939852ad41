"""A study's markets and specification, in the library's terms."""

from collections.abc import Mapping, Sequence
from typing import Any

import matchfn as mf
from marriage.errors import InputError
from marriage.fitting.design import Design, stated_design
from marriage.fitting.own import DEFAULT, OwnTerms
from marriage.models import Ingredients, entry
from marriage.specification.terms import build_basis
from marriage.study.markets import Study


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
        bases = _bases(study, specification, settings)
        self.own = list(settings.get("own", DEFAULT)) if study.by else []
        symmetric = bases
        if self.own and specification != "symmetric":
            symmetric = _bases(study, "symmetric", settings)
        columns = [column for basis in symmetric.values() for column in basis.columns]
        self._own_terms = OwnTerms(self.own, columns)
        self._given = Ingredients(study, specification, settings, bases)

    def family(self, model: str) -> mf.Family:
        return entry(model).family(self._given)

    def at_kappa(self, kappa: float | None) -> mf.Family:
        return self._given.as_kind(mf.ETU, kappa=kappa)

    def own_parameters(self, family: mf.Family) -> list[str]:
        """Those of the family that each market has of its own."""
        return self._own_terms.parameters(family)

    def estimate(self, family: mf.Family, names: Sequence[str] = (), **options: Any) -> mf.Fit:
        """On the markets of these `names`, or else on all."""
        markets = {name: self.study.markets[name] for name in names or self.study.names}
        return mf.estimate(markets, family, own=self.own_parameters(family), **options)

    def evaluate(self, family: mf.Family, theta: Sequence[float]) -> mf.Fit:
        own = self.own_parameters(family)
        return mf.evaluate(self.study.markets, family, theta, sampling=self.sampling, own=own)

    def size(self, family: mf.Family) -> int:
        """The number of parameters in all markets."""
        return family.size + (len(self.study.names) - 1) * len(self.own_parameters(family))


def _bases(study: Study, specification: str, settings: Mapping[str, Any]) -> dict[str, mf.Basis]:
    """The basis of `phi`, and those of `alpha` and `gamma` if theirs differ from it."""
    if not settings.get("formula"):
        return {"phi": build_basis(study.pooled, specification, settings["terms"])}
    if specification != "symmetric":
        raise InputError(
            f"a study with a formula has no {specification} specification: its fits are in "
            "fits/symmetric/, whatever the formula. Write the signed gaps into the formula."
        )
    from marriage.specification.formulas import formula_bases

    return formula_bases(study.pooled, settings["formula"])
