"""The nested likelihood of one market: it solves for the equilibrium at every θ.

This is the nested fixed point approach of Rust (1987).
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.special import xlogy

from matchfn._checks import Array, Mask
from matchfn.errors import InputError
from matchfn.likelihood.expansion import Expansion
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import MarketPoint
from matchfn.matching import Matching
from matchfn.models.family import Family
from matchfn.solvers.equilibrium import TOLERANCE, safeguarded_newton, system_of
from matchfn.solvers.system import System

# Steps are compared at this accuracy of the margins, if rounding allows it.
INNER_TOLERANCE = 1e-12
# The first equilibrium of a search may be far from its guess.
FIRST_STEPS = 300
# A trial starts near its equilibrium, so one that needs more steps is too long, and is rejected.
INNER_STEPS = 12
# Beyond this error in the margins, their linear model says nothing.
LINEAR_RANGE = 0.3


class Nested(Likelihood):
    def __init__(self, observed: Matching, family: Family) -> None:
        if not isinstance(observed, Matching) or not isinstance(family, Family):
            raise InputError("give a Matching, then a family such as TU.linear(basis)")
        self.observed, self.shape = observed, observed.couples.shape
        family.spouses(self.shape)
        if not observed.couples.any():
            raise InputError("no marriage is observed, so there is nothing to estimate")
        self.men, self.women, self.total = observed.men, observed.women, observed.households
        peopled = np.outer(self.men > 0, self.women > 0).ravel()
        super().__init__(family, observed.couples.ravel(), peopled)
        households = np.concatenate([self.counts, observed.singles])
        self.saturated = float(xlogy(households, households / self.total).sum())
        self._seen = np.flatnonzero(households)
        self._households = households[self._seen]
        self._log_households = np.log(self._households)
        self.log_masses = System.logs_of(np.concatenate([self.men, self.women]))
        fewest = 1e-6 * np.exp(self.log_masses)
        self.observed_log_singles = np.log(np.maximum(observed.singles, fewest))

    @property
    def markets(self) -> Sequence[tuple[Any, Any]]:
        return [(self, np.arange(self.family.size))]

    def system(self, theta: Array) -> System:
        model = self.family.model(theta, self.shape)._named_by(self.observed._labels)
        return system_of(model, self.men, self.women)

    def at(self, theta: Array, log_singles: Array, system: System | None = None) -> MarketPoint:
        system = system or self.system(theta)
        log_couples = system.log_couples(log_singles)
        couples, singles = np.exp(log_couples), np.exp(log_singles)
        logs = np.concatenate([log_couples.ravel(), log_singles])[self._seen]
        his, hers = couples.sum(axis=1), couples.sum(axis=0)
        value = self._households @ (logs - self._log_households)
        value -= self.total * np.log((his.sum() + singles.sum()) / self.total)
        residual = np.log(singles + np.concatenate([his, hers])) - system.log_masses
        return MarketPoint(
            self.family, theta, log_singles, log_couples, couples, float(value), residual, system
        )

    def solved(
        self,
        theta: Array,
        guess: Array | None = None,
        steps: int = FIRST_STEPS,
        system: System | None = None,
    ) -> MarketPoint | None:
        system = system or self.system(theta)
        start = np.minimum(self.observed_log_singles if guess is None else guess, system.log_masses)
        margins, _ = safeguarded_newton(system, start, INNER_TOLERANCE, steps)
        if not margins.error <= TOLERANCE:
            return None
        point = self.at(theta, margins.log_singles, system)
        return point if np.isfinite(point.value) else None

    def expand(self, point: MarketPoint) -> "NestedModel":
        return NestedModel(self, point)


@dataclass(frozen=True, eq=False)
class Trial:
    """A point whose singles are right to first order."""

    point: MarketPoint
    # The move of the log singles that restores its margins.
    restoring: Array
    # That move, plus those of the step's earlier trials.
    total_restoring: Array


class NestedModel:
    """The LocalModel of the nested likelihood."""

    def __init__(self, likelihood: Nested, point: MarketPoint) -> None:
        self.likelihood, self.point = likelihood, point
        self.expansion = Expansion(likelihood, point)
        self.tangent = self.expansion.tangent
        self.gradient, self.information = self.expansion.gradient, self.expansion.information
        # The log singles that a step sets out from.
        self.origin = point.log_singles
        self._logged = likelihood.bounds[0] > 0

    def predict(self, theta: Array, earlier: Trial | None = None) -> Trial:
        restored = 0 if earlier is None else earlier.total_restoring
        log_singles = self.origin + self.tangent.response @ self._change(theta) + restored
        point = self.likelihood.at(theta, log_singles)
        restoring = self.restoring(point)
        return Trial(point, restoring, restored + restoring)

    def second_order_error(self, trial: Trial) -> Array:
        """A straight step moves log M, and the margins, by more than their linear parts."""
        point, expansion, tangent = trial.point, self.expansion, self.tangent
        move = np.append(self._change(point.theta), point.log_singles - self.point.log_singles)
        beyond = (point.log_couples - self.point.log_couples).ravel() - tangent.jvp(move)
        extra_couples = np.where(tangent.couples > 0, tangent.couples * beyond, 0)
        error = tangent.vjp(extra_couples) - expansion.household_gradient * extra_couples.sum()
        error *= expansion.ratio
        return tangent.reduced(error + expansion.curvature_times(trial.total_restoring))

    def estimate_gain(self, trial: Trial) -> float:
        if trial.point.error < LINEAR_RANGE:
            return self.merit(trial.point)[0]
        return np.nan

    def complete(self, trial: Trial, exact: bool = False) -> MarketPoint | None:
        point = trial.point
        guess = point.log_singles + (trial.restoring if point.error < 1 else 0)
        return self.likelihood.solved(point.theta, guess, INNER_STEPS, point.system)

    def merit(self, point: MarketPoint) -> tuple[float, float]:
        """In the Lagrangian: the gain once the margins are restored, to first order."""
        violation = point.system.masses * (point.residual - self.point.residual)
        return float(point.value - self.point.value - self.expansion.multipliers @ violation), 0.0

    def restoring(self, point: MarketPoint) -> Array:
        """Newton's step in the log singles, with the Jacobian of the point of expansion."""
        return -self.tangent.solve(self.tangent.totals * point.residual)

    def _change(self, theta: Array) -> Array:
        return linear_change(self.point.theta, theta, self._logged)


def linear_change(before: Array, after: Array, logged: Mask) -> Array:
    """Of θ, to first order in a step that moves the `logged` parameters in logs."""
    change = np.where(logged, before * np.log(after / before), after - before)
    return np.where(np.isfinite(change), change, 0)
