"""Newton's method on the log margins, safeguarded."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack
from scipy.sparse.linalg import LinearOperator, gmres

from matchfn.checks import Array
from matchfn.system import Margins

# Up to this many types in all, a factorisation is cheaper than GMRES.
_DIRECT_TYPES = 200
# Beyond this many, it is not even a fallback.
_MOST_DIRECT_TYPES = 3000
_KRYLOV_STEPS = 40
# Where nobody stays single the Jacobian is singular to rounding.
_RIDGE = 1e-14
# Steps this short fail only through rounding, or for a function that is not continuous.
_STRONGEST_PULL = 1e6


def newton(
    evaluate: Callable[[Array], Margins],
    start: Array,
    ceiling: Array,
    tolerance: float,
    max_steps: int,
) -> tuple[Margins, int]:
    """Step while the residual's norm falls, halving as needed. Returns the best point reached.

    No type has more singles than people, so steps are cut at the `ceiling`.
    """
    point = evaluate(start)
    for steps in range(max_steps):
        if not tolerance < point.error < np.inf:
            return point, steps
        step = direction(point, tolerance)
        norm = np.linalg.norm(point.residual)
        # A nearly singular Jacobian proposes steps far longer than any that could be right.
        length = min(1.0, (10 + 4 * point.error) / np.abs(step).max())
        for _ in range(8):
            trial = evaluate(np.minimum(point.log_singles + length * step, ceiling))
            if np.linalg.norm(trial.residual) < (1 - 1e-4 * length) * norm:
                break
            length /= 2
        else:
            return point, steps + 1
        point = trial
    return point, max_steps


def relax(
    evaluate: Callable[[Array], Margins],
    start: Array,
    ceiling: Array,
    tolerance: float,
    max_steps: int,
) -> tuple[Margins, int]:
    """Follow ds/dτ = −residual by implicit steps that lengthen: pseudo-transient continuation.

    The flow reaches the equilibrium from anywhere. Unlike a line search it can cross the plateaus
    on which a type's singles are too few to count and yet too many to bind.
    """
    point, pull, used = evaluate(start), 1.0, 0
    while tolerance < point.error < np.inf and used < max_steps and pull < _STRONGEST_PULL:
        anchor, accuracy, tethered = point.log_singles, 0.1 * point.error, point
        # Full steps: in a curved valley the residual rises before it falls.
        for attempt in range(min(6, max_steps - used)):
            step = direction(tethered, tolerance, pull + _RIDGE)
            point = evaluate(np.minimum(point.log_singles + step, ceiling))
            tethered = replace(point, residual=point.residual + pull * (point.log_singles - anchor))
            used += 1
            if tethered.error <= accuracy:
                pull /= 8 if attempt < 2 else 2
                break
        else:
            point, pull = evaluate(anchor), 4 * pull
    return point, used


def direction(point: Margins, tolerance: float, damping: float = _RIDGE) -> Array:
    """Solve (J + damping·I)·step = −residual, no more exactly than the step deserves."""
    size = len(point.residual)
    if size > _DIRECT_TYPES:
        scale = 1 / np.maximum(np.abs(point.diagonal) + damping, 1e-6)
        operator = LinearOperator(
            (size, size), lambda z: point.times(scale * z) + damping * scale * z, dtype=float
        )
        accuracy = min(1e-3, max(0.1 * point.error, 0.01 * tolerance / point.error))
        solution, failed = gmres(
            operator, -point.residual, rtol=accuracy, restart=_KRYLOV_STEPS, maxiter=1
        )
        if not failed or size > _MOST_DIRECT_TYPES:
            return scale * solution
    matrix = point.matrix()
    matrix.flat[:: size + 1] += damping
    # LAPACK directly: a poor condition is expected here, and the line search judges the step.
    factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    return lapack.dgetrs(factors, pivots, -point.residual, trans=1)[0]
