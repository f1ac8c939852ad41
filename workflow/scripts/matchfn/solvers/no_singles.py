"""The equilibrium in which everybody marries: μxy = t·e^(Φ/2)·a_x·b_y, scaled to its margins.

With the men's margins solved for a, the women's are the gradient of a convex function of log b.
Sinkhorn's sweeps minimise it while they are fast, and damped Newton steps after.
"""

from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy.linalg import lapack

from matchfn._checks import Array
from matchfn.errors import ConvergenceError, InputError
from matchfn.matching import Equilibrium
from matchfn.models.function import MatchingFunction
from matchfn.solvers.factored import Factored
from matchfn.solvers.system import System

# Totals that were meant to be equal differ by no more than this, after rounding.
_SAME_TOTAL = 1e-9
# A sweep that leaves more than this share of the error is slower than Newton's method.
_SLOW = 0.7
_MOST_STEPS = 1000


def check_separable(model: MatchingFunction) -> None:
    if not Factored.suits(model):
        raise InputError(
            f"{type(model).__name__} is not a surplus times a factor for each spouse, so it has "
            "no equilibrium without singles: use TU, or give the singles"
        )


@np.errstate(all="ignore")
def solve_without_singles(
    model: MatchingFunction, men: Array, women: Array, t: Any, tolerance: float, limit: int
) -> Equilibrium:
    check_separable(model)
    if not men.any() or abs(men.sum() - women.sum()) > _SAME_TOTAL * men.sum():
        raise InputError(
            f"there are {men.sum():.12g} men and {women.sum():.12g} women, but without singles "
            "the totals must be equal and positive: count the married alone, or rescale one side"
        )
    system = System(model, men, women, t)
    logs = system.log_couples(np.zeros(len(system.masses)))
    if len(wrong := np.flatnonzero(system.present & (system.log_married(logs) == -np.inf))):
        index = wrong[0]
        raise InputError(
            f"{system.who(int(index))} have no allowed partner, so they must stay single: "
            "allow a pair, or solve with singles"
        )
    cells, couples = np.ix_(men > 0, women > 0), np.zeros(system.shape)
    margins = men[men > 0], women[women > 0] * (men.sum() / women.sum())
    point, steps = _minimise(logs[cells], *margins, tolerance, min(limit, _MOST_STEPS))
    if not point.error <= tolerance:
        remedy = "raise max_iterations or the tolerance"
        if (logs[cells] == -np.inf).any():
            remedy = "the forbidden pairs may leave some types too few partners, so allow more"
        raise ConvergenceError(
            f"after {steps} iterations without singles, a margin is off by a relative "
            f"{point.error:.1e}: {remedy}"
        )
    couples[cells] = point.couples
    singles = np.zeros_like(men), np.zeros_like(women), np.full(len(system.masses), -np.inf)
    return Equilibrium(couples, *singles, point.error, steps, "sinkhorn")


@dataclass(frozen=True, eq=False)
class _Point:
    """The women's log factors, and the couples at which the men's margins hold."""

    factors: Array
    couples: Array
    # log(married / mass) of each type of women.
    residual: Array
    value: float

    @property
    def error(self) -> float:
        return float(np.abs(self.residual).max())


def _minimise(
    logs: Array, men: Array, women: Array, tolerance: float, limit: int
) -> tuple[_Point, int]:
    def at(factors: Array) -> _Point:
        couples = logs + factors
        peaks = couples.max(axis=1)
        couples -= peaks[:, None]
        sums = np.exp(couples, out=couples).sum(axis=1)
        couples *= (men / sums)[:, None]
        residual = np.log(np.maximum(couples.sum(axis=0) / women, 1e-100))
        return _Point(factors, couples, residual, men @ (np.log(sums) + peaks) - women @ factors)

    point, sweeping, damping = at(np.log(women) - logs.max(axis=0)), True, 1e-2
    for steps in range(limit):
        if not point.error > tolerance:
            return point, steps
        if sweeping:
            before, point = point, at(point.factors - point.residual)
            sweeping = point.error < _SLOW * before.error or point.error > 3
            continue
        married = point.couples.sum(axis=0)
        hessian = -point.couples.T @ (point.couples / men[:, None])
        hessian.flat[:: len(women) + 1] += married + damping * women
        trial = at(point.factors + lapack.dgesv(hessian, women - married)[2])
        # Near the minimum the value's fall is lost in its rounding.
        rounding = 1e-13 * men.sum() * (1 + np.abs(point.factors).max())
        allowance = rounding if trial.error < point.error else 0.0
        if trial.value < point.value + allowance:
            point, damping = trial, max(damping / 10, 1e-13)
        else:
            point, damping = at(point.factors - point.residual), min(10 * damping, 1.0)
    return point, limit
