"""Singles too few for the margins to determine.

Where a group of types marries almost only within itself, its margins hold to the last digit
whatever its few singles are. But its men's margins less its women's make an equation in which
the marriages within the group cancel exactly:

    single men + men married outside − single women − women married outside = men − women.

The groups are the subtrees of the heaviest spanning tree of the households, in which singles
are joined to the root. Each group's largest link to the outside is then the tree's own.
"""

import math
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack
from scipy.sparse import csgraph

from matchfn._checks import Array, Mask
from matchfn.errors import ConvergenceError
from matchfn.models.pairwise import Pairwise
from matchfn.solvers.margins import Margins
from matchfn.solvers.newton import direction, newton, pseudo_transient
from matchfn.solvers.system import System

# The singles hold to this relative error, or to this many times a looser margins' tolerance.
_SINGLES_TOLERANCE, _SINGLES_SLACK = 1e-7, 1000
_REGROUPINGS = 60
_EPSILON = float(np.finfo(float).eps)


def refine_singles(system: System, point: Margins, tolerance: float) -> Margins:
    """From a point whose margins hold, one whose singles are right too, or a ConvergenceError."""
    goal = max(_SINGLES_TOLERANCE, _SINGLES_SLACK * tolerance)
    if not point.has_jacobian and point.across is None:
        point = system.margins(point.log_singles)
    noise = rounding(system, point.log_singles)
    bound = _sensitivity(system, point, goal / (point.error + noise))
    if bound * (point.error + noise) <= goal:
        return point
    if bound * noise <= 0.1 * goal:
        point, _ = newton(system.margins, point.log_singles, system.log_masses, goal / bound / 2, 5)
        if bound * (point.error + noise) <= goal:
            return point
    return _balanced(system, point.log_singles, tolerance, goal)


def _balanced(system: System, log_singles: Array, tolerance: float, goal: float) -> Margins:
    """Solve the groups' balances, drawing the groups anew as the households change."""
    ceiling = system.log_masses
    for _ in range(_REGROUPINGS):
        equations = Balances(system, log_singles).margins
        point, noise = equations(log_singles), rounding(system, log_singles)
        error_bound = np.abs(_inverse(point.matrix())) @ (np.abs(point.residual) + noise)
        margins = system.margins(log_singles)
        if error_bound.max() <= goal and margins.error <= tolerance:
            return margins
        if point.error <= 4 * noise:
            break
        point, _ = newton(equations, log_singles, ceiling, 2 * noise, 10)
        point, _ = pseudo_transient(equations, point.log_singles, ceiling, 100 * noise, 30)
        log_singles = point.log_singles
    log_shares = np.where(error_bound <= goal, np.inf, log_singles - ceiling)
    raise ConvergenceError(
        f"the margins hold, but the single {system.who(int(log_shares.argmin()))} are too few to "
        "be determined in double precision: lower the surplus, or break its exact ties"
    )


def rounding(system: System, log_singles: Array) -> float:
    """The error of a residual: logs of this size hold no more digits."""
    return _EPSILON * (2 + float(np.abs(log_singles[system.present]).max(initial=0)))


def _sensitivity(system: System, point: Margins, enough: float) -> float:
    """A bound on ‖J⁻¹‖∞, from an error in the margins to an error in the log singles.

    With the women's signs reversed, J is an M-matrix, so any z > 0 with J·z > 0 gives a bound.
    A z that is constant on each side costs least, and often gives a bound below `enough`.
    """
    if not isinstance(system.model, Pairwise) and point.across is None:
        return float(np.abs(_inverse(point.matrix())).sum(axis=1).max())
    signs = np.repeat([1.0, -1.0], system.shape)

    def bound(z: Array, product: Array) -> float:
        lowest = product.min() - 4 * _EPSILON * z.max()
        return z.max() / lowest if lowest > 0 and z.min() > 0 else np.inf

    across = point.diagonal - signs * point.times(signs) if point.across is None else point.across
    his, hers = (side.max() for side in np.split(across / point.diagonal, [system.shape[0]]))
    # A side that binds everywhere does not answer the other at all, yet z must be positive.
    z = np.repeat(np.sqrt(np.maximum([his, hers], 1e-4)), system.shape)
    quick = bound(z, z * point.diagonal - np.repeat(z[[-1, 0]], system.shape) * across)
    if quick <= enough:
        return quick
    if not point.has_jacobian:
        point = system.margins(point.log_singles)
    step = direction(replace(point, residual=-signs), 0)
    return bound(signs * step, signs * point.times(step))


def _inverse(matrix: Array) -> Array:
    """Infinite where the matrix is singular."""
    factors, pivots, singular = lapack.dgetrf(matrix)
    return np.full_like(matrix, np.inf) if singular else lapack.dgetri(factors, pivots)[0]


class Balances:
    """The margins, with each nearly closed group's balance in place of its first type's margin."""

    def __init__(self, system: System, log_singles: Array) -> None:
        self.system = system
        self.groups = _closed_groups(system, log_singles)
        signed = np.repeat([1.0, -1.0], system.shape) * system.masses
        # Summed exactly: the last bit of the masses may outweigh all the singles.
        self._excess = {head: math.fsum(signed[group]) for head, group in self.groups.items()}

    def margins(self, log_singles: Array) -> Margins:
        system = self.system
        point = system.margins(log_singles)
        residual, matrix = point.residual.copy(), point.matrix()
        logs = np.concatenate([system.log_couples(log_singles).ravel(), log_singles])
        # Each balance's derivatives in the logs of the households.
        rows, places, shares = [], [], []
        for row, (head, group) in enumerate(self.groups.items()):
            sign = 1 if head < system.shape[0] else -1
            residual[head] = 0
            for side, outside in zip((1, -1), _outside(group, system.shape), strict=True):
                total = _log_sum(logs[outside], -side * self._excess[head])
                residual[head] += sign * side * total
                rows.append(np.full(len(outside), row))
                places.append(outside)
                shares.append(sign * side * np.exp(logs[outside] - total))
        if self.groups:
            entries = np.concatenate(shares), (np.concatenate(rows), np.concatenate(places))
            weights = sparse.csr_array(entries, shape=(len(self.groups), len(logs)))
            cells = len(logs) - len(log_singles)
            through_couples = system.vjp(log_singles, weights[:, :cells])
            matrix[list(self.groups)] = through_couples + weights[:, cells:].toarray()
        return Margins(log_singles, residual, np.diag(matrix), matrix.copy)


def _closed_groups(system: System, log_singles: Array) -> dict[int, Mask]:
    """The members of each nearly closed group, by the type that links it to the rest."""
    men_types, types = system.shape[0], len(log_singles)
    log_couples = system.log_couples(log_singles)
    men, women = np.nonzero(log_couples > -np.inf)
    logs = np.concatenate([log_couples[men, women], log_singles])
    ends = np.append(men, np.arange(types)), np.append(men_types + women, np.full(types, types))
    top = logs.max() + 1
    # Up to SciPy 1.17.0, the spanning tree takes only indices of 32 bits.
    graph = sparse.coo_array((top - logs, np.array(ends, np.int32)), (types + 1,) * 2)
    tree = csgraph.minimum_spanning_tree(graph)
    order, parents = csgraph.breadth_first_order(tree, types, directed=False)
    links = top - (tree + tree.T).toarray()[np.arange(types), parents[:types]]
    members = np.eye(types + 1, types, dtype=bool)
    # From the leaves up, each type hands its subtree on to its parent. The root is left out.
    for member in reversed(order[1:]):
        members[parents[member]] |= members[member]
    return {
        head: group
        for head, group in enumerate(members[:types])
        if links[head] + np.log(10 * types) < system.log_masses[group].max()
    }


def _outside(group: Mask, shape: tuple[int, int]) -> tuple[Any, Any]:
    """The households outside the group that hold its men, and its women: cells, then singles."""
    men, women = np.split(group, [shape[0]])
    singles = shape[0] * shape[1] + np.flatnonzero(group)
    his, hers = np.split(singles, [men.sum()])
    return (
        np.append(np.flatnonzero(men[:, None] & ~women), his),
        np.append(np.flatnonzero(~men[:, None] & women), hers),
    )


def _log_sum(logs: Array, constant: float) -> float:
    """The log of these households, with the constant if it is positive."""
    return np.logaddexp.reduce(logs, initial=math.log(constant) if constant > 0 else -np.inf)
