"""Separation: terms whose estimate is infinite, since the cells they can empty hold no marriage.

As in Poisson regression (Santos Silva and Tenreyro, 2010), the likelihood has no maximum if some
combination of the basis is zero in every cell with a marriage, and negative in others. The estimate
is then the limit in which those cells are closed. θ must say so by itself, since it is all that is
stored:

- A lone column of one sign gets an infinite coefficient, which closes its cells.
- A combination makes one of its columns redundant in the open cells. That column's coefficient is
  infinite, and `with_cells_closed` puts the indicator of the closed cells in its place.

Where rounding would decide which cells close, as in the faint tails of splines, none is closed.
The search then takes them as near to empty as its tolerance asks, at a finite θ.
"""

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, TypeVar

import numpy as np
from scipy import linalg, sparse
from scipy.linalg import lapack

from matchfn._checks import Array, Mask
from matchfn.likelihood.households import Likelihood
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Family

Kind = TypeVar("Kind", bound=Likelihood)

# Of a basis whose columns reach 1. Moments below the first share of the largest are looked at more
# closely, and a combination is zero in the married cells if its norm there is below the second.
_SUSPECT, _NULL = 1e-8, 1e-9
# What is taken for zero in a combination of unit length. All three must close the same cells.
_ROUNDINGS = (1e-11, 1e-9, 1e-7)
# A norm above this is no rounding.
_SIGNIFICANT = 1e-7


def infinite_estimates(basis: BasisMatrix, counts: Array, peopled: Mask) -> Array:
    """∓∞ for each column of one sign whose cells hold people but no marriage; else zero."""
    ones = np.ones(len(counts))
    size, total = abs(basis.matrix).T, basis.transposed @ ones
    one_signed = np.abs(total) >= size @ ones * (1 - 1e-14)
    empty = (size @ counts == 0) & (size @ peopled.astype(float) > 0)
    return np.where(one_signed & empty, np.copysign(np.inf, -total), 0.0)


class ClosedBasis(BasisMatrix):
    """The `given` basis, with indicators of closed cells in place of redundant columns.

    `infinite` marks the terms of the combinations that close them, and `undetermined` the cells
    that those combinations move.
    """

    def __init__(self, matrix: Any, given: BasisMatrix, infinite: Mask, undetermined: Mask) -> None:
        super().__init__(matrix)
        self.given, self.infinite, self.undetermined = given, infinite, undetermined

    def __reduce__(self) -> tuple[Any, ...]:
        return ClosedBasis, (self.matrix, self.given, self.infinite, self.undetermined)


def with_cells_closed(likelihood: Kind, theta: Array | None = None) -> Kind:
    """The likelihood on bases whose lone columns close every cell that a combination can.

    Given θ, only the columns that it makes infinite are replaced: a finite θ closes nothing.
    """
    if any(isinstance(basis, ClosedBasis) for basis in _markets_bases(likelihood)):
        if theta is not None and np.isinf(theta).any():
            return likelihood
        likelihood = _changed(likelihood, lambda _, __, basis: getattr(basis, "given", basis))
    family, counts, peopled = likelihood.family, likelihood.counts, likelihood.peopled
    if counts[peopled].all() or (theta is not None and np.isfinite(theta).all()):
        return likelihood
    bases = dict.fromkeys(map(family.basis_of, family.linear))
    spaces = [_NullSpace(basis, counts, peopled) for basis in bases]
    closed, directions = _separate(spaces, peopled, _ROUNDINGS[1])
    if theta is None and directions:
        others = (_separate(spaces, peopled, rounding)[0] for rounding in _ROUNDINGS[::2])
        if not all(np.array_equal(other, closed) for other in others):
            return likelihood
    for space, direction in directions.items():
        likelihood = _closing(likelihood, family, space, direction, closed, theta)
    return likelihood


def _separate(
    spaces: list["_NullSpace"], peopled: Mask, rounding: float
) -> tuple[Mask, dict["_NullSpace", Array]]:
    """All the cells that can be closed, and a direction of each basis that closes some."""
    closed = np.logical_or.reduce([space.closed_by_columns for space in spaces])
    directions = {}
    # Once one surplus has closed a cell, the other is free to rise there.
    for _ in range(2 * len(spaces) - 1):
        for space in spaces:
            if separated := space.separated(peopled & ~closed, rounding):
                closed |= separated.cells
                directions[space] = separated.direction
    return closed, directions


def _closing(
    likelihood: Kind,
    family: Family,
    space: "_NullSpace",
    direction: Array,
    closed: Mask,
    theta: Array | None,
) -> Kind:
    """With the closed cells in place of one redundant column, or of one in each market."""
    names = [name for name in family.linear if family.basis_of(name) is space.basis]
    block = family.blocks[names[0]]
    weights, undetermined = space.free_directions(likelihood.peopled & ~closed)
    infinite = weights > _SIGNIFICANT
    # Each market's cells, and where its columns stand among those of all markets.
    ends = np.cumsum([len(each.counts) for each, _ in likelihood.markets])
    cells = np.split(np.arange(len(closed)), ends[:-1])
    columns = [
        np.asarray(place)[each.family.blocks[names[0]]] - block.start
        for each, place in likelihood.markets
    ]
    if theta is not None:
        limits = np.where(infinite & np.isinf(theta[block]), np.sign(theta[block]), 0)
    else:
        limits, users = np.zeros(len(weights)), np.bincount(np.concatenate(columns))
        # Prefer a column that markets share; then one that raises some cell, so that θ gives a
        # surplus of +∞, and is refused, if it is ever used with the basis as given.
        order = np.lexsort([weights.round(6), space.raising(direction), users])[::-1]
        for own in columns:
            candidates = order[infinite[order] & np.isin(order, own)]
            if len(candidates) and not limits[own].any():
                best = candidates[0]
                limits[best] = 1 if direction[best] > 0 else -1
    if not limits.any():
        return likelihood
    made: dict[int, BasisMatrix] = {}

    def closing(market: int, name: str, basis: BasisMatrix) -> BasisMatrix:
        if name not in names:
            return basis
        if market not in made:
            own, rows = columns[market], cells[market]
            kept_columns = sparse.diags_array((limits[own] == 0).astype(float))
            indicator = sparse.csr_array(closed[rows, None].astype(float))
            matrix = sparse.csr_array(basis.matrix) @ kept_columns
            matrix -= indicator @ sparse.csr_array(limits[None, own])
            made[market] = ClosedBasis(matrix, basis, infinite[own], undetermined[rows])
        return made[market]

    return _changed(likelihood, closing)


def _markets_bases(likelihood: Likelihood) -> list[BasisMatrix]:
    names = likelihood.family.linear
    return [each.family.basis_of(name) for each, _ in likelihood.markets for name in names]


def _changed(likelihood: Kind, change: Callable[[int, str, BasisMatrix], BasisMatrix]) -> Kind:
    """With the basis of each market and surplus changed."""
    names = likelihood.family.linear
    bases = [
        {name: change(market, name, each.family.basis_of(name)) for name in names}
        for market, (each, _) in enumerate(likelihood.markets)
    ]
    return likelihood.of(likelihood.family.with_designs(bases))


@dataclass(frozen=True)
class _Separated:
    """A direction of the scaled coefficients, and the cells that it empties."""

    direction: Array
    cells: Mask


class _NullSpace:
    """The combinations of a basis's scaled columns that are zero in every cell with a marriage."""

    def __init__(self, basis: BasisMatrix, counts: Array, peopled: Mask) -> None:
        self.basis, self._married, self._peopled = basis, counts > 0, peopled
        self.limits = infinite_estimates(basis, counts, peopled)
        self.closed_by_columns = basis.matrix @ np.sign(self.limits) != 0
        in_use = (self.limits == 0) & (basis.reach > 0)
        self._scale = np.divide(1, basis.reach, out=np.zeros(basis.width), where=in_use)
        self._null = self._find()
        self._moves = basis.matrix @ (self._scale[:, None] * self._null)
        self._moves[self._married] = 0

    def separated(self, open_cells: Mask, rounding: float) -> _Separated | None:
        """The most of these cells that one direction lowers, while it raises none of them."""
        moves = np.where(np.abs(self._moves) < rounding, 0, self._moves)
        rows = np.flatnonzero(open_cells & moves.any(axis=1))
        if not rows.size:
            return None
        from scipy.optimize import linprog  # Slow to import, and seldom needed.

        moves = moves[rows] / np.abs(moves[rows]).max(axis=1, keepdims=True)
        moves, place = np.unique(moves.round(12), axis=0, return_inverse=True)
        count, width = moves.shape
        # Maximise Σ s, subject to moves·z + s ≤ 0 and 0 ≤ s ≤ 1. As z has no bound, s ends 0 or 1.
        result = linprog(
            np.append(np.zeros(width), -np.ones(count)),
            A_ub=sparse.hstack([sparse.csr_array(moves), sparse.eye_array(count)]),
            b_ub=np.zeros(count),
            bounds=[(None, None)] * width + [(0, 1)] * count,
        )
        # If the programme fails, the search goes ahead, and says whether it has converged.
        if not result.success or result.x[width:].max() < 0.5:
            return None
        cells = np.zeros_like(open_cells)
        cells[rows] = result.x[width:][place.ravel()] > 0.5
        return _Separated(self._null @ self._seen(self._peopled, result.x[:width]), cells)

    def free_directions(self, open_cells: Mask) -> tuple[Array, Mask]:
        """Of the directions that move no open cell: each term's weight, and the cells they move."""
        free = _null_space(self._moves[open_cells])
        # Those that move no other cell with people either are collinear, and not infinite.
        weights = np.linalg.norm(self._null @ self._seen(self._peopled, free), axis=1)
        return weights, np.linalg.norm(self._moves @ free, axis=1) > _SIGNIFICANT

    def raising(self, direction: Array) -> Mask:
        """The terms that raise some cell along the direction."""
        moves = sparse.csr_array(self.basis.matrix) @ sparse.diags_array(direction * self._scale)
        return moves.max(axis=0).toarray().ravel() > _SIGNIFICANT * np.abs(direction).max()

    def _seen(self, cells: Mask, combinations: Array) -> Array:
        """Less their part that moves none of these cells."""
        unseen = _null_space(self._moves[cells])
        return combinations - unseen @ (unseen.T @ combinations)

    def _find(self) -> Array:
        """Usually there is none, and one Cholesky factorisation shows it."""
        used, basis = np.flatnonzero(self._scale), self.basis
        moments = basis.cross(self._married.astype(float), basis)
        moments = (self._scale[:, None] * moments * self._scale)[np.ix_(used, used)]
        least = _SUSPECT * np.abs(moments).sum(axis=0).max(initial=1)
        if not used.size or not lapack.dpotrf(moments - least * np.eye(len(used)))[1]:
            return np.zeros((basis.width, 0))
        values, vectors = linalg.eigh(moments)
        vectors = np.eye(basis.width)[:, used] @ vectors
        suspects, others = vectors[:, values < least], vectors[:, values >= least]
        # The moments have lost half the digits. One step of refinement in the cells restores them.
        married = basis.matrix[np.flatnonzero(self._married)] @ sparse.diags_array(self._scale)
        errors = others.T @ (married.T @ (married @ suspects))
        suspects -= others @ (errors / values[values >= least, None])
        return suspects @ _null_space(married @ suspects, _NULL)


def _null_space(matrix: Array, least: float = _SIGNIFICANT) -> Array:
    square = np.linalg.qr(matrix, mode="r") if len(matrix) > matrix.shape[1] else matrix
    _, sizes, vectors = np.linalg.svd(square)
    return vectors[np.count_nonzero(sizes > least) :].T
