"""The household likelihood, with its exact gradient and Hessian.

ℓ = Σ μ̂ log(μ / N) over couples and singles, where N is the model's number of households. The
margins G = singles + marriages − supplies are constraints, with multipliers λ: L = ℓ − λᵀG.
"""

import copy
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy.special import xlogy

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.likelihood.tangent import Tangent
from matchfn.matching import Matching
from matchfn.models.family import Family
from matchfn.solvers.equilibrium import TOLERANCE, safeguarded_newton
from matchfn.solvers.system import System

# Steps are compared at this accuracy of the margins, if rounding allows it.
_INNER_TOLERANCE = 1e-12


@dataclass(frozen=True, eq=False)
class Point:
    """Parameters and singles. `value` is ℓ less the saturated ℓ, which keeps its digits."""

    theta: Array
    log_singles: Array
    system: System
    log_couples: Array
    couples: Array
    value: float
    # log(total / supply) of each type.
    residual: Array

    @property
    def error(self) -> float:
        return float(np.abs(self.residual).max())


class Likelihood:
    def __init__(self, observed: Matching, family: Family) -> None:
        if not isinstance(observed, Matching) or not isinstance(family, Family):
            raise InputError("give a Matching, then a family such as TU.linear(basis)")
        self.observed, self.family = observed, family
        self.shape = (len(observed.single_men), len(observed.single_women))
        family.spouses(self.shape)
        if not observed.couples.any():
            raise InputError("no marriage is observed, so there is nothing to estimate")
        self.men, self.women, self.total = observed.men, observed.women, observed.households
        counts = np.concatenate([observed.couples.ravel(), observed.singles])
        self.saturated = float(xlogy(counts, counts / self.total).sum())
        self._seen = np.flatnonzero(counts)
        self._counts = counts[self._seen]
        self._log_counts = np.log(self._counts)
        # Finite even where nobody stays single, as a start must be.
        log_masses = System.logs_of(np.concatenate([self.men, self.women]))
        self.observed_log_singles = np.log(np.maximum(observed.singles, 1e-6 * np.exp(log_masses)))
        self.marriages = float(observed.couples.sum())
        # The basis's second moments over marriages. Empty cells and collinear columns count a
        # little, so that every direction has a length.
        shares = observed.couples.ravel() / self.marriages
        moments = family.basis.cross(shares + 0.01 * shares.mean(), family.basis)
        own = np.where(family.reach > 0, np.diag(moments), shares.mean())
        self.basis_spread = moments + np.diag(1e-3 * own)

    def of(self, family: Family) -> "Likelihood":
        """The likelihood of another family on the same basis."""
        other = copy.copy(self)
        other.family = family
        return other

    def system(self, theta: Array) -> System:
        return System(self.family.model(theta, self.shape), self.men, self.women)

    def at(self, theta: Array, log_singles: Array, system: System | None = None) -> Point:
        """The point, whether or not its margins hold."""
        system = system or self.system(theta)
        log_couples = system.log_couples(log_singles)
        couples, singles = np.exp(log_couples), np.exp(log_singles)
        logs = np.concatenate([log_couples.ravel(), log_singles])[self._seen]
        households = couples.sum() + singles.sum()
        value = self._counts @ (logs - self._log_counts)
        value -= self.total * np.log(households / self.total)
        totals = singles + np.concatenate([couples.sum(axis=1), couples.sum(axis=0)])
        residual = np.log(totals) - system.log_masses
        return Point(theta, log_singles, system, log_couples, couples, float(value), residual)

    def solved(
        self,
        theta: Array,
        guess: Array | None = None,
        steps: int = 300,
        system: System | None = None,
    ) -> Point | None:
        """The equilibrium at θ, or None if it was not reached or makes the data impossible."""
        system = system or self.system(theta)
        start = np.minimum(self.observed_log_singles if guess is None else guess, system.log_masses)
        margins, _ = safeguarded_newton(system, start, _INNER_TOLERANCE, steps)
        if not margins.error <= TOLERANCE:
            return None
        point = self.at(theta, margins.log_singles, system)
        return point if np.isfinite(point.value) else None


class Expansion:
    """The derivatives of the likelihood at a point.

    With `expected`, the model's own households stand for the data, so that `information` is
    Fisher's. Otherwise it is minus the Hessian.
    """

    def __init__(self, likelihood: Likelihood, point: Point, expected: bool = False) -> None:
        self.point = point
        tangent = Tangent(likelihood.family, point.system, point.log_singles, point.couples)
        self.tangent = tangent
        self.households = tangent.couples.sum() + tangent.singles.sum()
        self.ratio = likelihood.total / self.households
        self._surprise = np.zeros_like(tangent.couples)
        singles_surprise = np.zeros_like(tangent.singles)
        if not expected:
            self._surprise = likelihood.observed.couples.ravel() - self.ratio * tangent.couples
            singles_surprise = likelihood.observed.singles - self.ratio * tangent.singles
        # ∂ℓ/∂z, and the λ at which L is stationary in the singles.
        self.score = self._pull(self._surprise, singles_surprise)
        self.multipliers = tangent.solve_transposed(self.score[tangent.parameters :])

    @cached_property
    def gradient(self) -> Array:
        return self.tangent.reduced(self.score)

    @cached_property
    def household_gradient(self) -> Array:
        """d log N / dz."""
        return self._pull(self.tangent.couples, self.tangent.singles) / self.households

    @cached_property
    def curvature(self) -> Array:
        """Minus the Hessian of L in z: with the constraints' Jacobian, it makes the paper's JZ."""
        return self._cross - self._spread[:, None] * self._spread

    def pressure(self, shift: Array) -> Array:
        """The curvature times a move of the singles alone."""
        singles = slice(self.tangent.parameters, None)
        return shift @ self._cross[singles] - (shift @ self._spread[singles]) * self._spread

    @cached_property
    def information(self) -> Array:
        """Zᵀ·curvature·Z for Z = dz/dθ, as a matrix plus its transpose."""
        tangent, split = self.tangent, self.tangent.parameters
        response, among = tangent.response, self._cross[split:, split:]
        half = self._cross[split:, :split].copy()
        if tangent.pairwise:
            # Within a side, the singles' block is diagonal.
            men = tangent.system.shape[0]
            half += np.diag(among)[:, None] / 2 * response
            half[:men] += among[:men, men:] @ response[men:]
        else:
            half += among @ response / 2
        spread = tangent.reduced(self._spread)
        mixed = half.T @ response
        mixed -= spread[:, None] * (spread / 2)
        information = mixed + mixed.T
        information += self._cross[:split, :split]
        return information

    @cached_property
    def _cross(self) -> Array:
        """The curvature, but for the term of rank one that comes from dividing by N."""
        tangent = self.tangent
        priced = tangent.by_cell(self.multipliers) * tangent.couples
        cross = tangent.cross(self.ratio * tangent.couples + priced, self._surprise - priced)
        types = np.arange(tangent.parameters, tangent.size)
        cross[types, types] += (self.ratio + self.multipliers) * tangent.singles
        return cross

    @cached_property
    def _spread(self) -> Array:
        return self.household_gradient * np.sqrt(self.ratio * self.households)

    def _pull(self, couples: Array, singles: Array) -> Array:
        pulled = self.tangent.pull(couples)
        pulled[self.tangent.parameters :] += singles
        return pulled
