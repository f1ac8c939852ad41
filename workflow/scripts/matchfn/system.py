"""The equations of an equilibrium: each type's singles and marriages add up to its mass.

They are in logs, in s = (u, v): the residual of a type is log((singles + married) / mass).
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from matchfn.checks import Array, Mask
from matchfn.design import spouses
from matchfn.errors import InputError
from matchfn.function import MatchingFunction, Pairwise, arguments

# A block stays in the cache, yet is long enough that threads seldom wait for the interpreter.
_BLOCK_CELLS = 64_000
# Rows go in the same stripes whatever the number of threads, so sums round alike.
_STRIPES = 16
# A type with nobody keeps its equation, with this share of the largest mass and no marriages.
_NOBODY = 1e-100
# Sums outside this range may have overflowed or lost their terms.
_LOG_RANGE = 600.0


@dataclass(frozen=True, eq=False)
class Margins:
    """The system at one point. The Jacobian holds until the system is evaluated again."""

    log_singles: Array
    residual: Array
    diagonal: Array
    # The Jacobian times a vector, and the Jacobian as a matrix.
    times: Callable[[Array], Array]
    matrix: Callable[[], Array]
    # False if only the diagonal was computed.
    has_jacobian: bool = True
    # Each row's sum over the other side's types, where it comes at no cost.
    across: Array | None = None

    @cached_property
    def error(self) -> float:
        error = float(np.abs(self.residual).max())
        return np.inf if np.isnan(error) else error


class System:
    """A matching function, multiplied by t, in a market. `mapper` may run on threads."""

    def __init__(
        self, model: MatchingFunction, men: Array, women: Array, t: Any = 1.0, mapper: Any = map
    ) -> None:
        self.shape = (len(men), len(women))
        self.model = model.at_supplies(men, women)
        self.masses = np.concatenate([men, women])
        self.present = self.masses > 0
        self.log_masses = self.logs_of(self.masses)
        self.closed: Mask | None = self.model.forbidden(self.shape)
        if not (self.present.all() and np.all(t)):
            absent = (men == 0)[:, None] | (women == 0) | (t == 0)
            self.closed = absent if self.closed is None else absent | self.closed
        self.log_t = None
        if np.any(t != 1):
            self.log_t = np.broadcast_to(np.log(np.where(t == 0, 1, t)), self.shape)
        self._mapper = mapper
        # The log singles at which `_cross` adds up to the couples.
        self._crossed_at: Array | None = None

    @staticmethod
    def logs_of(masses: Array) -> Array:
        return np.log(np.where(masses > 0, masses, _NOBODY * masses.max() or _NOBODY))

    def who(self, index: int) -> str:
        """The type at this place among the singles."""
        men_types = self.shape[0]
        return f"men of type {index}" if index < men_types else f"women of type {index - men_types}"

    def log_couples(self, log_singles: Array) -> Array:
        return self.adjusted(self.model.log_couples(*self.arguments(log_singles)))

    def couples(self, log_singles: Array) -> Array:
        if not isinstance(self.model, Pairwise):
            return np.exp(self.log_couples(log_singles))
        u, v = self.arguments(log_singles)
        # The solver has done with its Jacobian, so the result takes that memory.
        couples, *by_men = vars(self).pop("_cross", None) or [np.empty(self.shape)]
        if by_men and self._crossed_at is log_singles and len(self._stripes) > 1:
            return np.add(couples, by_men[0], out=couples)

        def fill(stripe: list[tuple[slice, Pairwise]]) -> None:
            with inner_loop():
                for rows, model in stripe:
                    np.exp(self.adjusted(model.log_couples(u[rows], v), rows), out=couples[rows])

        list(self._mapper(fill, self._stripes))
        return couples

    def arguments(self, log_singles: Array) -> tuple[Array, Array]:
        return arguments(self.model, log_singles, self.shape[0])

    def adjusted(self, log_couples: Array, rows: slice = slice(None)) -> Array:
        """The model's log M on these rows, with t applied and the closed pairs emptied."""
        expected = (len(range(self.shape[0])[rows]), self.shape[1])
        if np.shape(log_couples) != expected:
            name = type(self.model).__name__
            raise InputError(f"{name} returned shape {np.shape(log_couples)}, not {expected}")
        if self.log_t is not None:
            log_couples = log_couples + self.log_t[rows]
        return self.on_open(log_couples, rows, -np.inf)

    def on_open(self, values: Any, rows: slice = slice(None), otherwise: float = 0.0) -> Any:
        return values if self.closed is None else np.where(self.closed[rows], otherwise, values)

    def singles_jacobian(self, log_singles: Array) -> Any:
        """d log M / ds, with a row per cell."""
        if isinstance(self.model, Pairwise):
            _, *elasticities = self.model.linearize(*self.arguments(log_singles))
            columns = [
                types.multiply(np.broadcast_to(self.on_open(elasticity), self.shape).reshape(-1, 1))
                for types, elasticity in zip(spouses(self.shape), elasticities, strict=True)
            ]
            return sparse.hstack(columns, format="csr")
        jacobian = self.model.jacobian(*self.arguments(log_singles))
        if self.closed is None or sparse.issparse(jacobian):
            return jacobian
        return np.where(self.closed.reshape(-1, 1), 0, jacobian)

    def margins(self, log_singles: Array, jacobian: bool = True) -> Margins:
        """The residuals and their derivatives; without `jacobian`, only its diagonal."""
        if not isinstance(self.model, Pairwise):
            return self._general_margins(log_singles)
        margins = self._pairwise_margins(log_singles, jacobian, None)
        if np.abs(margins.residual + self.log_masses).max() < _LOG_RANGE:
            return margins
        log_couples = self.log_couples(log_singles)
        peaks = np.concatenate([log_couples.max(axis=1), log_couples.max(axis=0)])
        return self._pairwise_margins(log_singles, jacobian, np.maximum(peaks, log_singles))

    def _pairwise_margins(self, log_singles: Array, jacobian: bool, units: Any) -> Margins:
        """Sum by blocks of rows. Each type's sum is in its own log `units`, if there are any."""
        men_types, women_types = self.shape
        u, v = self.arguments(log_singles)
        cross: Any = self._cross if jacobian else None
        # The two elasticities then add up to one, and the two derivatives to the couples.
        adds_up = units is None and getattr(self.model, "degree_one", False)
        if jacobian:
            self._crossed_at = log_singles if adds_up else None
        ones = np.ones(max(self.shape))
        # Two rows: each type's marriages, and their derivative in its own singles.
        men = np.empty((2, men_types))

        def add_up(stripe: list[tuple[slice, Pairwise]]) -> Array:
            women = np.zeros((2, women_types))
            with inner_loop():
                for rows, model in stripe:
                    log_couples, in_men, in_women = model.linearize(u[rows], v)
                    log_couples = self.adjusted(log_couples, rows)
                    in_men, in_women = self.on_open(in_men, rows), self.on_open(in_women, rows)
                    if units is None:
                        his = hers = np.exp(log_couples, out=log_couples if adds_up else None)
                    else:
                        his = np.exp(log_couples - units[:men_types][rows, None])
                        hers = np.exp(log_couples - units[men_types:])
                    spare = (in_women, in_men) if adds_up else (None, None)
                    places = (cross[0][rows], cross[1][rows]) if jacobian else spare
                    by_women = np.multiply(his, in_women, out=places[0])
                    by_men = np.multiply(hers, in_men, out=places[1])
                    across, down = ones[:women_types], ones[: len(his)]
                    # With so short a result, @ would keep the interpreter from other threads.
                    men[0, rows] = his.dot(across)
                    men[1, rows] = (by_men if units is None else his * in_men).dot(across)
                    women[0] += down @ hers
                    women[1] += down @ (by_women if units is None else hers * in_women)
            return women

        married, slopes = np.hstack([men, sum(self._mapper(add_up, self._stripes))])
        units = 0 if units is None else units
        singles = np.exp(log_singles - units)
        totals = singles + married
        diagonal = (singles + slopes) / totals

        def times(step: Array) -> Array:
            others = [self._cross[0] @ step[men_types:], step[:men_types] @ self._cross[1]]
            return diagonal * step + np.concatenate(others) / totals

        def matrix() -> Array:
            return assembled(diagonal, self._cross[0], self._cross[1], totals)

        residual = np.log(totals) + units - self.log_masses
        others = (married - slopes) / totals if adds_up else None
        return Margins(log_singles, residual, diagonal, times, matrix, jacobian, others)

    def _general_margins(self, log_singles: Array) -> Margins:
        log_couples = self.log_couples(log_singles)
        married = [np.logaddexp.reduce(log_couples, axis=axis) for axis in (1, 0)]
        log_totals = np.logaddexp(log_singles, np.concatenate(married))
        sides = np.split(log_totals, [self.shape[0]])
        shares = [
            types.T.multiply(np.exp(log_couples.ravel() - types @ totals))
            for types, totals in zip(spouses(self.shape), sides, strict=True)
        ]
        through_couples = sparse.vstack(shares, format="csr") @ self.singles_jacobian(log_singles)
        dense = np.diag(np.exp(log_singles - log_totals)) + through_couples
        residual = log_totals - self.log_masses
        return Margins(log_singles, residual, np.diag(dense), dense.dot, dense.copy)

    @cached_property
    def _cross(self) -> list[Array]:
        """The derivatives of the couples in v and in u."""
        return [np.empty(self.shape), np.empty(self.shape)]

    @property
    def _blocks(self) -> list[slice]:
        # Longer still where there are enough to share out.
        cells = _BLOCK_CELLS * (2 if np.prod(self.shape) > 4 * _STRIPES * _BLOCK_CELLS else 1)
        height = max(1, cells // self.shape[1])
        return [slice(top, top + height) for top in range(0, self.shape[0], height)]

    @cached_property
    def _stripes(self) -> list[list[tuple[slice, Any]]]:
        men_types, women_types = self.shape
        model: Any = self.model
        if not model.cellwise or men_types * women_types <= 2 * _BLOCK_CELLS:
            return [[(slice(None), model)]]
        # Once it has freed an array this large, glibc's allocator keeps the blocks' temporaries.
        # Until then it maps their pages anew for every block, which triples the time.
        np.empty(32 * _BLOCK_CELLS)
        blocks = self._blocks
        length = -(-len(blocks) // _STRIPES)
        return [
            [(rows, model.part(rows)) for rows in blocks[first : first + length]]
            for first in range(0, len(blocks), length)
        ]


@contextmanager
def inner_loop() -> Iterator[None]:
    """No floating-point warnings, and a buffer so short that NumPy does not copy long rows."""
    with np.errstate(all="ignore"):
        np.setbufsize(512)
        yield


def assembled(diagonal: Array, by_women: Array, by_men: Array, totals: Array) -> Array:
    """The Jacobian, from the derivatives of the couples in v and in u."""
    men_types = len(by_women)
    dense = np.diag(diagonal)
    dense[:men_types, men_types:] = by_women / totals[:men_types, None]
    dense[men_types:, :men_types] = by_men.T / totals[men_types:, None]
    return dense
