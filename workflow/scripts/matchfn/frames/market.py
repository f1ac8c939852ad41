"""A matching that knows what its types are called."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from itertools import pairwise
from typing import TYPE_CHECKING, Any, overload

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._by_market import ByMarket
from matchfn._checks import Array, Indices
from matchfn._labels import Labels
from matchfn.errors import InputError
from matchfn.frames.basis import Basis
from matchfn.matching import Matching

if TYPE_CHECKING:
    from pandas import DataFrame


@dataclass(frozen=True, eq=False, repr=False)
class Market(Matching):
    """A `Matching` with the labels and covariates of its types, made by `Market.from_frames`.

    Attributes
    ----------
    men_types, women_types : DataFrame
        The traits and covariates of each type, in the order of the rows and columns of `couples`.
    traits : tuple of str
        The columns that tell the types apart.
    pair_covariates : DataFrame
        The other columns of the marriages, with a row for each cell.
    weight_squares : tuple of ndarray, or None
        The sums of squared weights of the couples, the men and the women, if a table has them.
    key : dict or None
        Its value in each column that tells it from other markets, such as ``{"year": 1970}``.
    """

    men_types: "DataFrame" = field(repr=False)
    women_types: "DataFrame" = field(repr=False)
    traits: tuple[str, ...]
    pair_covariates: "DataFrame" = field(repr=False)
    weight_squares: tuple[Array, ...] | None = field(default=None, repr=False)
    key: dict[str, Any] | None = None

    @overload
    @staticmethod
    def from_frames(singles: "DataFrame | None", marriages: "DataFrame") -> "Market": ...

    @overload
    @staticmethod
    def from_frames(
        singles: "DataFrame | None", marriages: "DataFrame", by: str | Sequence[str]
    ) -> "dict[Any, Market]": ...

    @staticmethod
    def from_frames(
        singles: "DataFrame | None", marriages: "DataFrame", by: str | Sequence[str] | None = None
    ) -> "Market | dict[Any, Market]":
        """The market of two tidy tables, whose rows may come in any order.

        Parameters
        ----------
        singles : DataFrame or None
            A row for each type: `sex` ("male" or "female"), its traits, and the number who were
            `available`, married or not. Any other column is a covariate of the type. Each sex's
            types keep the order of these rows. None stands for data on couples alone.
        marriages : DataFrame
            A row for each pair of types: `husband_<trait>`, `wife_<trait>` and `marriages`. A pair
            with no row has no marriage. Any other column is a covariate of the pair.
        by : str or list of str, optional
            The columns of both tables that tell several markets apart, such as "year".

        Returns
        -------
        Market or dict
            With `by`, a dict for `estimate`, in the order of the singles. Each market is named by
            its value in that column, or by the tuple of its values in several.
            If either table has `weight_squares`, each count's sum of squared weights, estimates
            use `Sampling.of_sources` unless they are given another design.

        Examples
        --------
        >>> import pandas as pd
        >>> import matchfn as mf
        >>> singles = pd.DataFrame(
        ...     {"sex": ["male", "male", "female"], "age": [20, 30, 20], "available": [9, 8, 7]}
        ... )
        >>> marriages = pd.DataFrame({"husband_age": [30], "wife_age": [20], "marriages": [5]})
        >>> mf.Market.from_frames(singles, marriages).single_men
        array([9., 3.])
        """
        from matchfn.frames.splitting import name_of, tables_by_market
        from matchfn.frames.tables import read

        if by is None:
            return Market(**read(singles, marriages))
        markets: ByMarket[Market] = ByMarket()
        for key, people, couples in tables_by_market(singles, marriages, by):
            try:
                markets[name_of(key)] = Market(**read(people, couples), key=key)
            except InputError as error:
                raise InputError(f"in the market {name_of(key)!r}, {error}") from None
        return markets

    @cached_property
    def pairs(self) -> "DataFrame":
        """What a formula can use: a row for each cell, the wife's type changing fastest."""
        husbands, wives = (
            self.men_types.add_prefix("husband_"),
            self.women_types.add_prefix("wife_"),
        )
        return husbands.merge(wives, how="cross").join(self.pair_covariates)

    @property
    def cells(self) -> "DataFrame":
        """The spouses' traits alone, in the order of `pairs`."""
        names = [f"{spouse}_{trait}" for spouse in ("husband", "wife") for trait in self.traits]
        return self.pairs[[name for name in names if name in self.pairs]]

    @property
    def types(self) -> "DataFrame":
        """`sex` and the traits: a row for each type of man, then of woman."""
        return self._everyone()[["sex", *self.traits]]

    def basis(
        self,
        formula: str,
        *,
        context: Mapping[str, Any] | None = None,
        evaluator: Callable[[str, Mapping[str, Any]], Any] | None = None,
        most_columns: float = math.inf,
    ) -> Basis:
        """The columns of a formula in `pairs`, as a model's `formula` builds them.

        Parameters
        ----------
        formula : str
            It has a constant unless it starts with ``0 +``.
        context : dict, optional
            Your own functions and values, by the names that the formula uses.
        evaluator : callable, optional
            It gets each expression, and the columns and functions by name, and returns the
            expression's value. By default an expression is run as Python code.
        most_columns : int, optional
            A formula that could have more is refused before its columns are built.

        Returns
        -------
        Basis
        """
        from matchfn.frames.formulas import build_basis

        married = self.couples.ravel() > 0
        return build_basis(
            formula,
            self.pairs,
            married,
            context=context,
            evaluator=evaluator,
            most_columns=most_columns,
        )

    def older(self, side: str, ages: ArrayLike | None = None) -> Indices:
        """The place of each type at the next value of its trait `age`, as `Dynamic` takes it.

        Parameters
        ----------
        side : {"men", "women"}
            Whose types.
        ages : array_like, optional
            The evenly spaced ages that people pass through. By default those of this side.

        Returns
        -------
        ndarray of int
            −1 for a type that the market does not have at the next age.
        """
        from pandas.api.types import is_numeric_dtype

        from matchfn.frames.tables import positions

        checks.choice("side", side, ("men", "women"))
        types = self.men_types if side == "men" else self.women_types
        now = types[[name for name in self.traits if name in types]]
        steps = np.zeros(0)
        if "age" in now and is_numeric_dtype(now["age"]):
            ages = np.unique(now["age"] if ages is None else ages)
            steps = np.diff(ages)
        if not (len(steps) and np.allclose(steps, steps[0])):
            raise InputError(
                f"the {side} have no numeric trait named age with evenly spaced values: give each "
                f"type's successor as older_{side}"
            )
        following = dict(pairwise(np.asarray(ages)))
        return positions(now, now.assign(age=now["age"].map(following)))

    def supplies(self, singles: "DataFrame") -> tuple[Array, Array]:
        """The available men and women of a table, in the order of this market's types.

        Parameters
        ----------
        singles : DataFrame
            `sex`, the traits and `available`, with one row for each of the market's types.
        """
        from matchfn.frames.tables import supplies

        return supplies(singles, self.men_types, self.women_types, self.traits)

    def with_counts(self, matching: Matching) -> "Market":
        """Another matching of these types, such as a counterfactual or a sample, with their labels.

        Parameters
        ----------
        matching : Matching
            Its types are taken to be this market's, in the same order unless its labels say
            otherwise.
        """
        if matching.couples.shape != self.couples.shape:
            raise InputError(
                f"the matching has {matching.couples.shape} types of men and women, but the market "
                f"has {self.couples.shape}: give a matching of this market"
            )
        matching = matching._in_order_of(self._labels)
        return replace(
            self,
            couples=matching.couples,
            single_men=matching.single_men,
            single_women=matching.single_women,
            weight_squares=None,
        )

    def to_frames(self) -> tuple["DataFrame", "DataFrame"]:
        """The singles and the marriages as `from_frames` takes them, with a row for every pair."""
        singles = self._everyone().assign(available=[*self.men, *self.women])
        marriages = self.cells.join(self.pair_covariates).assign(marriages=self.couples.ravel())
        if self.weight_squares is not None:
            couples, men, women = self.weight_squares
            singles["weight_squares"], marriages["weight_squares"] = [*men, *women], couples.ravel()
        return singles, marriages

    @cached_property
    def _labels(self) -> Labels:
        indexes = []
        for types in (self.men_types, self.women_types):
            own = [name for name in self.traits if name in types and types[name].notna().any()]
            indexes.append(types.set_index(own).index if own else None)
        return Labels(*indexes)

    def _permuted(self, men: Any, women: Any) -> "Market":
        cells = np.arange(self.couples.size).reshape(self.couples.shape)[men][:, women].ravel()

        def ordered(couples: Array, his: Array, hers: Array) -> tuple[Array, Array, Array]:
            return couples[men][:, women], his[men], hers[women]

        return Market(
            *ordered(self.couples, self.single_men, self.single_women),
            men_types=self.men_types.iloc[men].reset_index(drop=True),
            women_types=self.women_types.iloc[women].reset_index(drop=True),
            traits=self.traits,
            pair_covariates=self.pair_covariates.iloc[cells].reset_index(drop=True),
            weight_squares=ordered(*self.weight_squares) if self.weight_squares else None,
            key=self.key,
        )

    def _everyone(self) -> "DataFrame":
        from pandas import concat

        sides = {"male": self.men_types, "female": self.women_types}
        return concat(sides, names=["sex"]).reset_index("sex").reset_index(drop=True)


def labelled(observed: object) -> Market:
    if not isinstance(observed, Market):
        raise InputError(
            "formulas and labelled results need the labels of the types: make the data with "
            "Market.from_frames(singles, marriages)"
        )
    return observed
