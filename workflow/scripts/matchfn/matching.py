"""Who marries whom, and who stays single."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.errors import InputError


@dataclass(frozen=True, eq=False)
class Matching:
    """Masses of couples μxy (X by Y), of single men μx0 (X) and of single women μ0y (Y)."""

    couples: Array
    single_men: Array
    single_women: Array

    def __post_init__(self) -> None:
        for name, dimensions in (("couples", 2), ("single_men", 1), ("single_women", 1)):
            object.__setattr__(self, name, checks.masses(name, getattr(self, name), dimensions))
        _check_shape(self.couples, self.single_men, self.single_women)

    @staticmethod
    def from_supplies(couples: ArrayLike, men: ArrayLike, women: ArrayLike) -> "Matching":
        """The matching in which these couples form among the available men and women."""
        couples = checks.masses("couples", couples, 2)
        men, women = checks.masses("men", men), checks.masses("women", women)
        _check_shape(couples, men, women)
        return Matching(
            couples,
            _unmarried("men", men, couples.sum(axis=1)),
            _unmarried("women", women, couples.sum(axis=0)),
        )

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


@dataclass(frozen=True, eq=False)
class Equilibrium(Matching):
    """A solved matching. `log_singles` keeps the singles that are too few for a float."""

    log_singles: Array
    margin_error: float
    iterations: int
    method: str

    def __post_init__(self) -> None:
        """The solver has checked these masses, and a second pass would cost as much as a step."""


def _check_shape(couples: Array, men: Array, women: Array) -> None:
    if couples.shape != (len(men), len(women)):
        raise InputError(
            f"couples has shape {couples.shape}, but there are {len(men)} types of men and "
            f"{len(women)} of women: put men in rows and women in columns"
        )


def _unmarried(side: str, available: Array, married: Array) -> Array:
    # A type in which all marry may exceed its mass by the rounding of a sum.
    excess = np.flatnonzero(married > available * (1 + 1e-12))
    if excess.size:
        first = excess[0]
        raise InputError(
            f"{side} of type {first} have {married[first]:.12g} marriages but number "
            f"{available[first]:.12g}: count all who were available, with those who married"
        )
    return np.maximum(available - married, 0)
