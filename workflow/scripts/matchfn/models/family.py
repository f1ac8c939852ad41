"""A parametric family of matching functions: from θ to a model."""

import copy
from collections.abc import Sequence
from dataclasses import MISSING, fields
from typing import Any

import numpy as np
from scipy import sparse

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.models.design import Design, spouses


class Family:
    """Made by a model's `linear`. θ is K coefficients for each surplus, then the free scalars."""

    def __init__(self, kind: Any, basis: Any, fixed: dict[str, Any]) -> None:
        matrix = basis.astype(float) if sparse.issparse(basis) else checks.numbers("basis", basis)
        self.shape: tuple[int, ...] | None = matrix.shape[:2] if matrix.ndim == 3 else None
        if matrix.ndim not in (2, 3) or 0 in matrix.shape:
            raise InputError(f"basis has shape {matrix.shape}: give (X, Y, K) or sparse (X·Y, K)")
        self.basis = Design(matrix.reshape(-1, matrix.shape[-1]))
        # The largest entry of each column: the unit in which its coefficient is large or small.
        self.reach: Array = _dense(abs(self.basis.matrix).max(axis=0))
        checks.refuse("basis", self.reach, ~np.isfinite(self.reach), "that column must be finite")
        self.terms = [str(k) for k in range(self.basis.width)]
        self._ones = Design(np.ones((self.basis.matrix.shape[0], 1)))
        self._spouses: dict[tuple[int, int], list[Design]] = {}
        self._infinities: dict[bytes, Array] = {}
        self._limits: dict[str, tuple[float, float]] = {}
        self._specify(kind, fixed)

    def as_kind(self, kind: Any, **fixed: Any) -> "Family":
        """Another model's family on the same basis, sharing the work done on it."""
        family = copy.copy(self)
        family._specify(kind, fixed)
        return family

    def bounded(self, **limits: Sequence[float]) -> "Family":
        """The family with other bounds on its free scalars: `bounded(kappa=(0.01, 100))`."""
        family = copy.copy(self)
        for name, (lower, upper) in limits.items():
            checks.choice("free scalar", name, self.free)
            if not lower < upper or (lower <= 0 < self.kind.scalars[name][1]):
                raise InputError(f"{name} cannot be bounded by {lower} and {upper}")
            family._limits = family._limits | {name: (lower, upper)}
        return family

    def named(self, terms: Sequence[str]) -> "Family":
        """The family with a name for each column of its basis."""
        if len(terms) != self.basis.width:
            raise InputError(f"got {len(terms)} names for the {self.basis.width} basis columns")
        family = copy.copy(self)
        family.terms = list(terms)
        return family

    @property
    def names(self) -> list[str]:
        return [f"{field}[{term}]" for field in self.linear for term in self.terms] + self.free

    @property
    def bounds(self) -> tuple[Array, Array]:
        lower, upper = np.full(self.size, -np.inf), np.full(self.size, np.inf)
        for name in self.free:
            limits = self._limits.get(name, self.kind.scalars[name][1:])
            lower[self.blocks[name]], upper[self.blocks[name]] = limits
        return lower, upper

    def design(self, name: str) -> Design:
        return self.basis if name in self.linear else self._ones

    def spouses(self, shape: tuple[int, int]) -> list[Design]:
        """The designs of u and v in a market of this shape, which must be the basis's."""
        cells = self.basis.matrix.shape[0]
        if cells != shape[0] * shape[1] or self.shape not in (None, shape):
            raise InputError(
                f"the basis is for {self.shape or cells} cells, but the market is {shape[0]} by "
                f"{shape[1]}: give it shape (X, Y, K), or X·Y rows with the wife changing fastest"
            )
        if shape not in self._spouses:
            self._spouses[shape] = [Design(matrix) for matrix in spouses(shape)]
        return self._spouses[shape]

    def model(self, theta: Any, shape: tuple[int, int] | None = None) -> Any:
        """The matching function at θ. A sparse basis needs the market's `shape`."""
        theta, cells = checks.numbers("theta", theta), shape or self.shape
        if theta.shape != (self.size,):
            raise InputError(f"theta has shape {theta.shape}: give {self.size} parameters")
        if cells is None:
            raise InputError("a basis with a row per cell needs the market's shape (X, Y)")
        values = {
            name: self._surplus(theta[self.blocks[name]]).reshape(cells) for name in self.linear
        }
        scalars = {name: theta[self.blocks[name]][0] for name in self.free}
        return self.kind(**self.fixed, **values, **scalars)

    def _surplus(self, coefficients: Array) -> Array:
        infinite = np.isinf(coefficients)
        surplus = self.basis.matrix @ np.where(infinite, 0, coefficients)
        if infinite.any():
            # The same coefficients are infinite at every step of a climb.
            signs = np.where(infinite, np.sign(coefficients), 0)
            if (key := signs.tobytes()) not in self._infinities:
                direction = self.basis.matrix @ signs
                self._infinities[key] = np.where(direction == 0, 0, np.copysign(np.inf, direction))
            surplus += self._infinities[key]
        return surplus

    def _specify(self, kind: Any, given: dict[str, Any]) -> None:
        settable = {field.name: field for field in fields(kind) if field.init}
        for name in given:
            checks.choice(f"{kind.__name__}'s field", name, settable)
        self.kind = kind
        self.linear = [name for name in kind.surplus if name in settable and name not in given]
        self.free = [name for name in kind.scalars if name in given and given[name] is None]
        self.fixed = {name: value for name, value in given.items() if name not in self.free}
        if not self.linear:
            raise InputError(f"{kind.__name__} has no surplus to estimate: name it in `surplus`")
        for name, field in settable.items():
            required = field.default is MISSING and field.default_factory is MISSING
            if required and name not in (*self.linear, *given):
                raise InputError(f"{kind.__name__}.linear needs a value for {name}")
        widths = [self.basis.width] * len(self.linear) + [1] * len(self.free)
        ends = np.cumsum(widths).tolist()
        parts = zip(self.linear + self.free, widths, ends, strict=True)
        self.blocks = {name: slice(end - width, end) for name, width, end in parts}
        self.size: int = ends[-1]


def _dense(vector: Any) -> Array:
    return vector.toarray().ravel() if sparse.issparse(vector) else vector
