"""Matrices with a row per cell, and their weighted cross-products."""

import math
from functools import cached_property, lru_cache
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np
from scipy import sparse

from matchfn._checks import Array, Indices

# Above this share of non-zeros, dense products are the faster.
_DENSE_SHARE = 0.2
# The most products of entries that a pair of bases may keep: 12 bytes each.
_MOST_PRODUCTS = 20_000_000
# A `_Table` pays from so many cells on. Its broad terms are non-zero in over this share of them.
_LEAST_TABLE_CELLS = 10_000
_BROAD_SHARE = 0.05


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
        if sparse.issparse(self.matrix):
            # Sums by column are then up to 4 times faster.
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

    @cached_property
    def _table(self) -> "_Table | None":
        cells, matrix = self.matrix.shape[0], self.matrix
        # With few cells or few entries a cell, the plain products are the faster.
        if sparse.issparse(matrix) and cells >= _LEAST_TABLE_CELLS and matrix.nnz > 3 * cells:
            return _Table.of(matrix)
        return None

    def dot(self, coefficients: Array) -> Array:
        """A·coefficients, where A is this basis and the coefficients are finite."""
        return self._table.dot(coefficients) if self._table else self.matrix @ coefficients

    def sums(self, weights: Array) -> Array:
        """Aᵀ·weights, where A is this basis."""
        return self._table.sums(weights) if self._table else self.transposed @ weights

    def times(self, coefficients: Array) -> Array:
        """The value in each cell. An infinite coefficient acts only where its column is not 0."""
        infinite = np.isinf(coefficients)
        if not infinite.any():
            return self.dot(coefficients)
        # The same coefficients are infinite at every step of a search.
        signs = np.where(infinite, np.sign(coefficients), 0)
        if (key := signs.tobytes()) not in self._infinities:
            direction = self.matrix @ signs
            self._infinities[key] = np.where(direction == 0, 0, np.copysign(np.inf, direction))
        values = self.dot(np.where(infinite, 0, coefficients))
        values += self._infinities[key]
        return values

    def cross(self, weights: Array, other: "BasisMatrix") -> Array:
        """Aᵀ·diag(weights)·B, where A is this basis and B the other."""
        if other is self and self._table:
            return self._table.cross(weights)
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


class _Table:
    """A basis on two traits, such as age and education, with its cells laid out as a table.

    The *broad* terms are those of a trait with few levels, and the *narrow* ones are the rest.
    Either set has far fewer distinct rows than there are cells. The table has a row for each
    distinct row of the broad terms and a column for each of the narrow, so products need only its
    margins.
    """

    def __init__(self, broad: Array, narrow: BasisMatrix, places: Indices) -> None:
        self._broad, self._narrow, self._places = broad, narrow, places
        self._shape = (len(broad), narrow.matrix.shape[0])

    @classmethod
    def of(cls, matrix: Any) -> "_Table | None":
        """None if the table would save no work."""
        cells, width = matrix.shape
        is_broad = np.bincount(matrix.indices, minlength=width) > _BROAD_SHARE * cells
        broad, rows = _distinct_rows(matrix @ sparse.diags_array(1.0 * is_broad))
        narrow, columns = _distinct_rows(matrix @ sparse.diags_array(1.0 * ~is_broad))
        height, length = broad.shape[0], narrow.shape[0]
        if max(height, length) > cells / 4 or height * length > 2 * cells:
            return None
        if (broad[rows] + narrow[columns] != matrix).nnz:
            return None  # Rows that differ were taken for one.
        return cls(broad.toarray(), BasisMatrix(narrow), rows * length + columns)

    def dot(self, coefficients: Array) -> Array:
        table = np.add.outer(self._broad @ coefficients, self._narrow.dot(coefficients))
        return table.take(self._places)

    def sums(self, weights: Array) -> Array:
        table = self._summed(weights)
        return table.sum(axis=1) @ self._broad + self._narrow.sums(table.sum(axis=0))

    def cross(self, weights: Array) -> Array:
        table, broad, narrow = self._summed(weights), self._broad, self._narrow
        half = (narrow.transposed @ table.T + broad.T * table.sum(axis=1) / 2) @ broad
        return narrow.cross(table.sum(axis=0), narrow) + half + half.T

    def _summed(self, weights: Array) -> Array:
        return np.bincount(self._places, weights, math.prod(self._shape)).reshape(self._shape)


def _distinct_rows(matrix: Any) -> tuple[Any, Indices]:
    """Those of a sparse matrix, told apart by a random projection, and each row's place in them."""
    keys = matrix.sorted_indices() @ np.random.default_rng(0).random(matrix.shape[1])
    _, firsts, places = np.unique(keys, return_index=True, return_inverse=True)
    return matrix[firsts], places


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
