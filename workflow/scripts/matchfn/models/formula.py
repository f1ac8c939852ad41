"""A family whose bases are written as formulas, and built once the data are known."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any, Self

from matchfn._by_market import UNNAMED
from matchfn.errors import InputError
from matchfn.frames.market import Market, labelled
from matchfn.models.family import Family


@dataclass(frozen=True, eq=False)
class Formula:
    """A model with a formula for each of its surpluses. Made by the model's `formula`.

    `estimate` and `evaluate` take it in place of a `Family`, if the data are a `Market`.

    Attributes
    ----------
    kind : type
        The model's class.
    formulas : dict
        The formula of each surplus that is estimated, by its name.
    fields : dict
        The model's other fields, as for `linear`.
    context : dict
        Your own functions and values, by the names that the formulas use.
    limits : dict
        The bounds that `bounded` has set.
    """

    kind: Any
    formulas: Mapping[str, str]
    fields: Mapping[str, Any]
    context: Mapping[str, Any] = field(repr=False)
    limits: Mapping[str, Sequence[float]] = field(default_factory=dict, repr=False)

    def bounded(self, **limits: Sequence[float]) -> Self:
        """With other bounds on the free scalars.

        Parameters
        ----------
        **limits : pair of float
            The lower and the upper bound of each, as in ``bounded(kappa=(0.01, 100))``.
        """
        return replace(self, limits={**self.limits, **limits})

    def family(self, market: Market | Mapping[Any, Market]) -> Any:
        """The `Family` that the formulas give in a market, or a dict of them for several.

        Parameters
        ----------
        market : Market or dict
            Several markets need not have the same types. Their families have the same columns,
            since levels and knots are taken from all of them together.
        """
        from matchfn.frames.variables import Variables

        given = market if isinstance(market, Mapping) else {UNNAMED: market}
        markets = {name: labelled(each) for name, each in given.items()}
        found = Variables.of(markets, self.context)
        families = dict(zip(markets, map(self._family, found), strict=True))
        return families if isinstance(market, Mapping) else families[UNNAMED]

    def _family(self, variables: Any) -> Family:
        bases = {surplus: variables.of_pairs(text) for surplus, text in self.formulas.items()}
        fields = self.kind.labelled_fields(variables, dict(self.fields))
        # A model of your own may override `linear`, and expect plain matrices.
        matrices = {surplus: basis.matrix for surplus, basis in bases.items()}
        family = self.kind.linear(matrices, **fields)._described(bases)
        family.shape = variables.market.couples.shape
        return family.bounded(**self.limits)


def formula_of(kind: Any, common: Any, context: Any, given: dict[str, Any]) -> Formula:
    """A surplus has its own formula, or a fixed value, or else the `common` formula."""
    texts = {name: given.get(name, common) for name in kind.surplus}
    example = f"{kind.__name__}.formula({', '.join(f'{name}=...' for name in kind.surplus)})"
    if not isinstance(common, str | None):
        raise InputError(f"a formula is a text: for an array, use {kind.__name__}.linear(basis)")
    for name, text in texts.items():
        if text is None:
            raise InputError(f"{name} has no formula: give one for all surpluses, or {example}")
    if common is not None and given.keys() >= texts.keys():
        raise InputError(f"every surplus is given by name, so {common!r} is unused: leave it out")
    formulas = {name: text for name, text in texts.items() if isinstance(text, str)}
    fields = {name: value for name, value in given.items() if name not in formulas}
    return Formula(kind, formulas, fields, dict(context or {}))
