"""Newton's method on the log margins: with a line search, or by pseudo-transient continuation."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy.linalg import lapack

from matchfn._checks import Array
from matchfn.solvers.margins import Coupling, Margins

# Up to this many types in all, a factorisation is cheaper than iterations.
_DIRECT_TYPES = 200
# Beyond this many, it is not even a fallback.
_MOST_DIRECT_TYPES = 3000
_KRYLOV_STEPS = 40
# Where nobody stays single the Jacobian is singular to rounding.
_RIDGE = 1e-14
# Steps this short fail only through rounding, or for a function that is not continuous.
_MOST_DAMPING = 1e6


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
        # Backtracking to Armijo's condition, as in Nocedal and Wright (2006), Algorithm 3.1.
        for _ in range(8):
            trial = evaluate(np.minimum(point.log_singles + length * step, ceiling))
            if np.linalg.norm(trial.residual) < (1 - 1e-4 * length) * norm:
                break
            length /= 2
        else:
            return point, steps + 1
        point = trial
    return point, max_steps


def pseudo_transient(
    evaluate: Callable[[Array], Margins],
    start: Array,
    ceiling: Array,
    tolerance: float,
    max_steps: int,
) -> tuple[Margins, int]:
    """Follow ds/dτ = −residual by implicit steps that lengthen: pseudo-transient continuation.

    The flow reaches the equilibrium from anywhere. Unlike a line search it can cross the plateaus
    on which a type's singles are too few to count and yet too many to bind. See Kelley and Keyes
    (1998), "Convergence analysis of pseudo-transient continuation".
    """
    # The damping is 1 / Δτ, so an implicit step solves residual + damping·(s − origin) = 0.
    point, damping, used = evaluate(start), 1.0, 0
    while tolerance < point.error < np.inf and used < max_steps and damping < _MOST_DAMPING:
        origin, accuracy, implicit = point.log_singles, 0.1 * point.error, point
        # Full steps: in a curved valley the residual rises before it falls.
        for attempt in range(min(6, max_steps - used)):
            step = direction(implicit, tolerance, damping + _RIDGE)
            point = evaluate(np.minimum(point.log_singles + step, ceiling))
            implicit = replace(
                point, residual=point.residual + damping * (point.log_singles - origin)
            )
            used += 1
            if implicit.error <= accuracy:
                damping /= 8 if attempt < 2 else 2
                break
        else:
            point, damping = evaluate(origin), 4 * damping
    return point, used


def direction(point: Margins, tolerance: float, damping: float = _RIDGE) -> Array:
    """Solve (J + damping·I)·step = −residual, no more exactly than the step deserves."""
    size = len(point.residual)
    if size > _DIRECT_TYPES and point.coupling is not None:
        # An inexact Newton step, after Dembo, Eisenstat and Steihaug (1982).
        accuracy = min(1e-3, max(0.1 * point.error, 0.01 * tolerance / point.error))
        step, reached = _krylov(point.diagonal + damping, point.coupling, -point.residual, accuracy)
        if reached or size > _MOST_DIRECT_TYPES:
            return step
    matrix = point.matrix()
    matrix.flat[:: size + 1] += damping
    # LAPACK directly: a poor condition is expected here, and the line search judges the step.
    factors, pivots, _ = lapack.dgetrf(matrix.T, overwrite_a=True)
    return lapack.dgetrs(factors, pivots, -point.residual, trans=1)[0]


def _krylov(
    diagonal: Array, coupling: Coupling, right: Array, accuracy: float
) -> tuple[Array, bool]:
    """Generalised conjugate residuals: the step, and whether it has the relative `accuracy`.

    The method is that of Eisenstat, Elman and Schultz (1983). Its preconditioner is a block
    Gauss-Seidel sweep, which clears the women and then the men. The men's part reuses the product
    that the Jacobian needs anyway, so this takes half the products of SciPy's GMRES on the diagonal
    alone.
    """
    men, women = slice(coupling.men_types), slice(coupling.men_types, None)
    scale = 1 / np.maximum(np.abs(diagonal), 1e-6)
    moves, effects = np.empty((2, _KRYLOV_STEPS, len(right)))
    step, rest, enough = np.zeros_like(right), right.copy(), accuracy**2 * (right @ right)
    for count, (move, effect) in enumerate(zip(moves, effects, strict=True)):
        move[women] = scale[women] * rest[women]
        effect[men] = coupling.on_men(move[women])
        move[men] = scale[men] * (rest[men] - effect[men])
        effect[women] = coupling.on_women(move[men])
        effect += diagonal * move
        overlaps = effects[:count] @ effect
        effect -= overlaps @ effects[:count]
        move -= overlaps @ moves[:count]
        if not 0 < (length := np.sqrt(effect @ effect)) < np.inf:
            break
        effect /= length
        move /= length
        share = effect @ rest
        step += share * move
        rest -= share * effect
        if rest @ rest <= enough:
            return step, True
    return step, False
