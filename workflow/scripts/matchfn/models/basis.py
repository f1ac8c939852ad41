"""Matrices with a row per cell, and their weighted cross-products."""

from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from matchfn._checks import Array

# Above this share of non-zeros, dense products are the faster.
_DENSE_SHARE = 0.2
# The most products of entries that a pair of bases may keep: 12 bytes each.
_MOST_PRODUCTS = 20_000_000


class BasisMatrix:
    """A linear map from coefficients to cells, the wife's type changing fastest."""

    def __init__(self, matrix: Any) -> None:
        filled = matrix.count_nonzero() if sparse.issparse(matrix) else np.count_nonzero(matrix)
        if filled > _DENSE_SHARE * np.prod(matrix.shape):
            self.matrix = matrix.toarray() if sparse.issparse(matrix) else matrix
        else:
            self.matrix = sparse.csr_array(matrix, copy=True)
            self.matrix.sum_duplicates()
            self.matrix.eliminate_zeros()
        self.transposed = self.matrix.T
        if sparse.issparse(self.matrix) and filled <= matrix.shape[0]:
            # With one entry a cell, as for the spouses, sums by column are up to 4 times faster.
            self.transposed = self.transposed.tocsr()
        self.width: int = matrix.shape[1]
        # Weak, so that the products go with the first of their two bases to go.
        self._products: WeakKeyDictionary[BasisMatrix, Any] = WeakKeyDictionary()
        self._infinities: dict[bytes, Array] = {}

    def __reduce__(self) -> tuple[Any, ...]:
        return BasisMatrix, (self.matrix,)

    @cached_property
    def reach(self) -> Array:
        """Each column's largest absolute entry: how far a unit of its coefficient moves a cell."""
        largest = abs(self.matrix).max(axis=0)
        return largest.toarray().ravel() if sparse.issparse(largest) else largest

    def equals(self, other: "BasisMatrix") -> bool:
        return self.matrix.shape == other.matrix.shape and not abs(self.matrix - other.matrix).max()

    def times(self, coefficients: Array) -> Array:
        """The value in each cell. An infinite coefficient acts only where its column is not 0."""
        infinite = np.isinf(coefficients)
        values = self.matrix @ np.where(infinite, 0, coefficients)
        if infinite.any():
            # The same coefficients are infinite at every step of a search.
            signs = np.where(infinite, np.sign(coefficients), 0)
            if (key := signs.tobytes()) not in self._infinities:
                direction = self.matrix @ signs
                self._infinities[key] = np.where(direction == 0, 0, np.copysign(np.inf, direction))
            values += self._infinities[key]
        return values

    def cross(self, weights: Array, other: "BasisMatrix") -> Array:
        """Aᵀ·diag(weights)·B, where A is this basis and B the other."""
        if not sparse.issparse(other.matrix):
            if sparse.issparse(self.matrix) or other.width <= self.width:
                return self.transposed @ (weights[:, None] * other.matrix)
        elif sparse.issparse(self.matrix):
            # The weights change at every step and the patterns never do, so keep the products.
            if other not in self._products:
                self._products[other] = _row_products(self.matrix, other.matrix)
            if self._products[other] is None:
                return (self.transposed @ other.matrix.multiply(weights[:, None])).toarray()
            flat = self._products[other] @ weights
            cross = flat.reshape(self.width, other.width)
            return cross + cross.T if other is self else cross
        return other.cross(weights, self).T


@lru_cache(maxsize=2)
def spouses(shape: tuple[int, int]) -> tuple[Any, Any]:
    """Sparse indicators of each cell's husband and of its wife."""
    cells = shape[0] * shape[1]
    ones, starts = np.ones(cells), np.arange(cells + 1)
    husbands, wives = (
        sparse.csr_array((ones, types, starts), shape=(cells, count))
        for types, count in zip(np.divmod(starts[:-1], shape[1]), shape, strict=True)
    )
    return husbands, wives


def index_type(largest: int) -> type[np.signedinteger]:
    """The narrower of a sparse matrix's two types of index that holds this number."""
    return np.int32 if largest <= np.iinfo(np.int32).max else np.int64


def _row_products(a: Any, b: Any) -> Any:
    """The map from weights to the flat Aᵀ·diag(w)·B.

    Of A with itself, it gives the upper triangle and half the diagonal.
    """
    cells = np.repeat(np.arange(a.shape[0]), np.diff(a.indptr))
    first = np.arange(a.nnz) if a is b else b.indptr[cells]
    partners = b.indptr[cells + 1] - first
    ends = np.concatenate([[0], np.cumsum(partners)])
    if ends[-1] > _MOST_PRODUCTS:
        return None
    entries = np.arange(ends[-1]) + np.repeat(first - ends[:-1], partners)
    places = np.repeat(a.indices * np.int64(b.shape[1]), partners) + b.indices[entries]
    products = np.repeat(a.data, partners) * b.data[entries]
    if a is b:
        products[ends[:-1]] /= 2
    shape = (a.shape[1] * b.shape[1], a.shape[0])
    index = index_type(max(*shape, ends[-1]))
    return sparse.csc_array((products, places.astype(index), ends[a.indptr].astype(index)), shape)
