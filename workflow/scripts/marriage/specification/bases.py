"""A study's bases, from its `terms` or its `formula`, in each of its markets."""

import re
from collections.abc import Mapping
from functools import cached_property
from typing import Any

from marriage.errors import InputError
from marriage.specification.flexible import flexible_basis
from marriage.specification.terms import build_basis
from marriage.study.markets import Study
from matchfn.frames.basis import Basis


class Bases:
    """The basis of `phi`, and those of `alpha` and `gamma` if theirs differ from it.

    The markets share them, unless a formula names a `by` column, as a trend does. Each basis then
    has the cells of every market in turn, and a market's `part` is its place among them.
    """

    def __init__(self, study: Study, specification: str, settings: Mapping[str, Any]) -> None:
        formula = settings.get("formula")
        self.differ = bool(formula) and not _words_in(formula).isdisjoint(study.by)
        self._market = study.stacked if self.differ else study.pooled
        self._cells = study.pooled.couples.size
        if not formula:
            self.whole = {"phi": build_basis(self._market, specification, settings.get("terms"))}
            return
        if specification != "symmetric":
            raise InputError(
                f"a study with a formula has no {specification} specification: its fits are in "
                "fits/symmetric/, whatever the formula. Write the signed gaps into the formula."
            )
        # It loads formulaic, which only a study with a formula needs.
        from marriage.specification.formulas import formula_bases

        self.whole = formula_bases(self._market, formula)

    def of(self, part: int) -> dict[str, Basis]:
        """Surpluses with one basis get one object, and so share the work done on it."""
        rows = {basis: self._rows(basis, part) for basis in self.whole.values()}
        return {surplus: rows[basis] for surplus, basis in self.whole.items()}

    def flexible(self, part: int) -> Basis:
        """The basis of `tu_flexible`."""
        return self._rows(self._flexible, part)

    @cached_property
    def _flexible(self) -> Basis:
        return flexible_basis(self._market, self.whole["phi"])

    def _rows(self, basis: Basis, part: int) -> Basis:
        return Basis(basis.matrix[part * self._cells : (part + 1) * self._cells], basis.columns)


def _words_in(formula: Any) -> set[str]:
    texts = formula.values() if isinstance(formula, Mapping) else [formula]
    return set(re.findall(r"\w+", " ".join(texts)))
