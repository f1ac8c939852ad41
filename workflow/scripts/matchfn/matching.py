"""Who marries whom, and who stays single."""

import warnings
from collections.abc import Collection
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn._labels import Labels
from matchfn._printing import GAP, Display, Printed, figure
from matchfn.errors import InputError

# So many of each side's types are printed.
_MEN_SHOWN, _WOMEN_SHOWN = 10, 6


@dataclass(frozen=True, eq=False, repr=False)
class Matching(Printed):
    """Who marries whom, and who stays single.

    pandas objects are aligned by their labels, in the order of the frame of couples. The matching
    keeps those labels, and aligns any later supplies or weights to them.

    Parameters
    ----------
    couples : array_like
        μxy, with the X types of men in rows and the Y types of women in columns.
    single_men, single_women : array_like
        μx0 and μ0y, those who did not marry. `from_supplies` takes all who were available instead.

    Examples
    --------
    >>> import matchfn as mf
    >>> matching = mf.Matching([[3, 1], [0, 4]], single_men=[6, 4], single_women=[2, 5])
    >>> print(matching.men, matching.women, matching.households)
    [10.  8.] [ 5. 10.] 25.0
    """

    couples: Array
    single_men: Array
    single_women: Array

    def __post_init__(self) -> None:
        names = ("single_men", "single_women")
        labels = Labels.of(self.couples, self.single_men, self.single_women)
        couples = checks.masses("couples", self.couples, 2, labels.pair)
        single_men, single_women = labels.masses(self.single_men, self.single_women, names)
        # Copies, since a fit reads them long after the caller may have reused the arrays.
        object.__setattr__(self, "couples", couples.copy())
        object.__setattr__(self, "single_men", single_men.copy())
        object.__setattr__(self, "single_women", single_women.copy())
        _check_shape(self.couples, self.single_men, self.single_women)
        self._labelled(labels)

    @staticmethod
    def from_supplies(couples: ArrayLike, men: ArrayLike, women: ArrayLike) -> "Matching":
        """The matching in which these couples form among the available men and women.

        Parameters
        ----------
        couples : array_like or DataFrame
            X by Y, with the men's types in rows.
        men, women : array_like or Series
            All who were available, married or not. A Series is put in the order of the frame's
            rows, or columns, and must have their labels.

        Returns
        -------
        Matching

        Examples
        --------
        >>> import pandas as pd
        >>> couples = pd.DataFrame([[5], [2]], index=["young", "old"], columns=["any"])
        >>> men = pd.Series({"old": 30, "young": 10})
        >>> Matching.from_supplies(couples, men, [20]).single_men
        array([ 5., 28.])
        """
        labels = Labels.of(couples, men, women)
        couples = checks.masses("couples", couples, 2, labels.pair)
        men, women = labels.masses(men, women)
        _check_shape(couples, men, women)
        return Matching(
            couples,
            unmarried(labels, 0, men, couples.sum(axis=1)),
            unmarried(labels, 1, women, couples.sum(axis=0)),
        )._labelled(labels)

    @property
    def men(self) -> Array:
        """The available men n_x, married or not."""
        return self.single_men + self.couples.sum(axis=1)

    @property
    def women(self) -> Array:
        """The available women m_y, married or not."""
        return self.single_women + self.couples.sum(axis=0)

    @property
    def singles(self) -> Array:
        """Single men, then single women."""
        return np.concatenate([self.single_men, self.single_women])

    @property
    def households(self) -> float:
        """N: each couple and each single counts once."""
        return float(self.couples.sum() + self.singles.sum())

    def _display(self) -> Display:
        """The first types of each side, with the singles in the margins."""
        (men, women), labels = self.couples.shape, self._labels

        def row(label: str, cells: list[str], single: str) -> list[str]:
            return [label, *cells, *([GAP] if women > _WOMEN_SHOWN else []), single]

        def shown(counts: Array) -> list[str]:
            return [figure(count) for count in counts[:_WOMEN_SHOWN]]

        rows = [
            row(labels.brief(0, x), shown(self.couples[x]), figure(self.single_men[x]))
            for x in range(min(men, _MEN_SHOWN))
        ]
        wives = [labels.brief(1, y) for y in range(min(women, _WOMEN_SHOWN))]
        if men > _MEN_SHOWN:
            rows.append(row(GAP, [""] * len(wives), ""))
        return Display(
            f"{type(self).__name__} of {men:,} by {women:,} types: "
            f"{figure(self.couples.sum())} marriages among {figure(self.men.sum())} men and "
            f"{figure(self.women.sum())} women",
            [f"Men{labels.by(0)} in rows, and women{labels.by(1)} in columns"],
            row("", wives, "single"),
            [*rows, row("single", shown(self.single_women), "")],
        )

    @property
    def _labels(self) -> Labels:
        return vars(self).get("_given_labels", Labels())

    def _labelled(self, labels: Labels) -> Self:
        """For the maker of a matching, before anyone else has it."""
        if labels.men is not None or labels.women is not None:
            object.__setattr__(self, "_given_labels", labels)
        return self

    def _has_types_of(self, other: "Matching") -> bool:
        """In any order."""
        return self.couples.shape == other.couples.shape and self._labels.agree_with(other._labels)

    def _in_order_of(self, labels: Labels) -> "Matching":
        """Itself, unless it has those very types in another order."""
        if (orders := labels.permutation(self._labels)) is None:
            return self
        return self._permuted(*orders)

    def _permuted(self, men: Any, women: Any) -> "Matching":
        counts = self.couples[men][:, women], self.single_men[men], self.single_women[women]
        pairs = zip(self._labels, (men, women), strict=True)
        labels = Labels(*(None if index is None else index[order] for index, order in pairs))
        return Matching(*counts)._labelled(labels)

    def _supplies(self, men: Any, women: Any) -> tuple[Array, Array]:
        """New supplies, checked and in the order of these types."""
        supplies = self._labels.masses(men, women)
        for side, masses, types in zip(Labels._fields, supplies, self.couples.shape, strict=True):
            if len(masses) != types:
                raise InputError(
                    f"{side} has {len(masses)} types, but the observed matching has {types}: give "
                    "the new mass of every observed type"
                )
        return supplies

    def _check_observed_types(self, men: Array, women: Array, remedy: str) -> None:
        """Without a model, new supplies can have people only in the types that had some."""
        for side, before, after in ((0, self.men, men), (1, self.women, women)):
            self._labels.refuse(
                side,
                "the new mass of",
                after,
                (before == 0) & (after > 0),
                "nobody of this type was observed, so the data do not say whom they would marry. "
                + remedy,
            )


@dataclass(frozen=True, eq=False, repr=False)
class Equilibrium(Matching):
    """A `Matching` that a solver has found, as `solve` returns it.

    Attributes
    ----------
    couples, single_men, single_women : ndarray
        μxy, μx0 and μ0y.
    log_singles : ndarray
        The logs of single men, then women. They keep the singles that are too few for a float.
    margin_error : float
        The largest relative error of a margin.
    iterations : int
        The steps and sweeps taken.
    method : str
        The method that finished.
    """

    log_singles: Array
    margin_error: float
    iterations: int
    method: str

    def __post_init__(self) -> None:
        """The solver has checked these masses, and a second pass would cost as much as a step."""


def warn_if_orders_differ(what: str, markets: Collection[Matching]) -> None:
    """For an argument that is read by position, and was given once for all these markets."""
    labels = [market._labels for market in markets]
    if any(labels[0].permutation(other) for other in labels[1:]):
        warnings.warn(
            f"the markets list their types in different orders, so one {what} means other types in "
            "each: sort the singles of every market alike, or give it by market or by label",
            stacklevel=4,
        )


def _check_shape(couples: Array, men: Array, women: Array) -> None:
    if couples.shape != (len(men), len(women)):
        raise InputError(
            f"couples has shape {couples.shape}, but there are {len(men)} types of men and "
            f"{len(women)} of women: put men in rows and women in columns"
        )


def unmarried(labels: Labels, side: int, available: Array, married: Array) -> Array:
    # A type in which all marry may exceed its mass by the rounding of a sum.
    excess = np.flatnonzero(married > available * (1 + 1e-12))
    if excess.size:
        first = int(excess[0])
        raise InputError(
            f"{labels.who(side, first)} have {married[first]:.12g} marriages but number "
            f"{available[first]:.12g}: count all who were available, with those who married"
        )
    return np.maximum(available - married, 0)
