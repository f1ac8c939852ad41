"""Iterative proportional fitting: each type in turn clears its own margin."""

from collections.abc import Callable
from functools import partial

import numpy as np

from matchfn._checks import Array
from matchfn.models.pairwise import Pairwise
from matchfn.solvers.margins import Margins
from matchfn.solvers.system import System

# From one side's log singles to its residuals, and their slopes in each type's own singles.
Equations = Callable[[Array], tuple[Array, Array]]

# The step of the difference quotient for a slope.
_SECANT = 1e-6
# The pace is judged over this many sweeps.
_PACE_SWEEPS = 1000


def ipfp(system: System, start: Array, tolerance: float, max_sweeps: int) -> tuple[Margins, int]:
    """Clear the men's margins given the women's singles, then the women's, until both hold.

    It gives up early once its pace shows that `max_sweeps` will not do.
    """
    point = system.margins(start, jacobian=False)
    earlier = np.inf
    for sweeps in range(max_sweeps):
        if not tolerance < point.error < np.inf:
            return point, sweeps
        if sweeps and sweeps % _PACE_SWEEPS == 0:
            # The error that twice the limit of sweeps would leave at this pace.
            projected = point.error * (point.error / earlier) ** (2 * max_sweeps / _PACE_SWEEPS)
            if projected > tolerance:
                return point, sweeps
            earlier = point.error
        # Clearing one side exactly is wasted while the other is far off.
        accuracy = max(0.1 * tolerance, 1e-3 * min(point.error, 1.0))
        for side in sides(system):
            point = clear_side(system, point, side, accuracy)
    return point, max_sweeps


def algorithm1(
    system: System, start: Array, tolerance: float, max_steps: int
) -> tuple[Margins, int]:
    """The paper's Algorithm 1, from no singles at step 0 and all single at step 1.

    A step clears each type with its partners' singles from the step before, and all other
    types' from two steps before. It stops on the margins, where the paper stops on the step.
    """
    older, last = np.full_like(start, -np.inf), system.log_masses
    for steps in range(max_steps):
        point = system.margins(last, jacobian=False)
        if not tolerance < point.error < np.inf:
            return point, steps
        cleared = [
            clear(
                partial(_apart, system, side, last, older),
                last[side],
                system.log_masses[side],
                0.01 * tolerance,
            )
            for side in sides(system)
        ]
        older, last = last, np.concatenate(cleared)
    return system.margins(last, jacobian=False), max_steps


def clear(equations: Equations, own: Array, ceiling: Array, accuracy: float) -> Array:
    """Solve separate rising equations at once, by Newton steps kept within brackets.

    The last call of `equations` is at the point returned.
    """
    low, high = np.full_like(own, -np.inf), np.nextafter(ceiling, np.inf)
    for attempt in range(200):
        residual, slope = equations(own)
        low, high = np.where(residual < 0, own, low), np.where(residual > 0, own, high)
        pending = (np.abs(residual) > accuracy) & (high - low > 4 * np.spacing(np.abs(own)))
        if not pending.any():
            break
        # Where the other side binds the slope vanishes, so with no bracket the limit doubles.
        longest = (8 + 4 * np.abs(residual)) * 2.0**attempt
        proposal = own - np.minimum(residual / np.maximum(slope, 1e-300), longest)
        proposal = np.minimum(proposal, ceiling)
        # Bisecting now and then stops a cycle between two kinks.
        trusted = (low < proposal) & (proposal < high) & (np.isinf(low) | (attempt % 8 < 7))
        # With no bracket, only a step lost to rounding is not trusted.
        middle = np.where(np.isinf(low), own - 2 * np.spacing(np.abs(own)), (low + high) / 2)
        own = np.where(pending, np.where(trusted, proposal, middle), own)
    return own


def sides(system: System) -> tuple[slice, slice]:
    return slice(0, system.shape[0]), slice(system.shape[0], None)


def clear_side(system: System, point: Margins, side: slice, accuracy: float) -> Margins:
    def margins_at(own: Array) -> Margins:
        nonlocal point
        if not np.array_equal(own, point.log_singles[side]):
            point = system.margins(_replaced(point.log_singles, side, own), jacobian=False)
        return point

    def pairwise(own: Array) -> tuple[Array, Array]:
        margins = margins_at(own)
        return margins.residual[side], margins.diagonal[side]

    held = point.log_singles
    apart = partial(_apart, system, side, held, held)
    equations = pairwise if isinstance(system.model, Pairwise) else apart
    return margins_at(clear(equations, held[side], system.log_masses[side], accuracy))


def _apart(
    system: System, side: slice, partners: Array, others: Array, own: Array
) -> tuple[Array, Array]:
    """One side's equations, with the singles of partners and of all other types held."""

    def residual(own: Array) -> Array:
        pair = _replaced(partners, side, own)
        if isinstance(system.model, Pairwise):
            log_couples = system.log_couples(pair)
        else:
            arguments = *system.arguments(pair), *system.arguments(others)
            log_couples = system.adjusted(system.model.log_couples_apart(*arguments))
        married = np.logaddexp.reduce(log_couples, axis=1 if side.start == 0 else 0)
        return np.logaddexp(own, married) - system.log_masses[side]

    here = residual(own)
    return here, (here - residual(own - _SECANT)) / _SECANT


def _replaced(log_singles: Array, side: slice, own: Array) -> Array:
    changed = log_singles.copy()
    changed[side] = own
    return changed
