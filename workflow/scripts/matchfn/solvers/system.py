"""The equations of an equilibrium: each type's singles and marriages add up to its mass.

They are in logs, in s = (u, v): the residual of a type is log((singles + married) / mass).
"""

from functools import cached_property
from typing import Any

import numpy as np
from scipy import sparse

from matchfn._checks import Array, Mask
from matchfn.errors import InputError
from matchfn.models.basis import spouses
from matchfn.models.function import MatchingFunction
from matchfn.models.pairwise import Pairwise, arguments
from matchfn.solvers.blocks import Mapper, aligned, inner_loop, stripes
from matchfn.solvers.margins import Coupling, Margins, assembled

# A type with nobody keeps its equation, with this share of the largest mass and no marriages.
_NOBODY = 1e-100
# Sums outside this range may have overflowed or lost their terms.
_LOG_RANGE = 600.0


class System:
    """A matching function, multiplied by t, in a market. `mapper` may run on threads."""

    def __init__(
        self, model: MatchingFunction, men: Array, women: Array, t: Any = 1.0, mapper: Mapper = map
    ) -> None:
        self.shape = (len(men), len(women))
        self.model = model.at_supplies(men, women)
        self.masses = np.concatenate([men, women])
        self.present = self.masses > 0
        self.log_masses = self.logs_of(self.masses)
        self.model.check_shapes(self.shape)
        # The pairs that the market rules out, whatever the function.
        self._absent: Mask | None = None
        if not (self.present.all() and np.all(t)):
            self._absent = (men == 0)[:, None] | (women == 0) | (t == 0)
        self.log_t = None
        if np.any(t != 1):
            self.log_t = np.broadcast_to(np.log(np.where(t == 0, 1, t)), self.shape)
        self._mapper = mapper
        # The log singles at which `_cross` adds up to the couples.
        self._crossed_at: Array | None = None

    @cached_property
    def closed(self) -> Mask | None:
        """The pairs that cannot marry, or None if all can."""
        forbidden = self.model.forbidden(self.shape)
        if forbidden is None or self._absent is None:
            return self._absent if forbidden is None else forbidden
        return forbidden | self._absent

    @staticmethod
    def logs_of(masses: Array) -> Array:
        nobody = _NOBODY * masses.max() or _NOBODY
        return np.log(np.where(masses > 0, masses, nobody))

    def who(self, index: int) -> str:
        """The type at this place among the singles."""
        labels, men_types = self.model._labels.types, self.shape[0]
        return labels.who(0, index) if index < men_types else labels.who(1, index - men_types)

    def log_couples(self, log_singles: Array) -> Array:
        return self.adjusted(self.model.log_couples(*self.arguments(log_singles)))

    def couples(self, log_singles: Array) -> Array:
        if not isinstance(self.model, Pairwise):
            return np.exp(self.log_couples(log_singles))
        u, v = self.arguments(log_singles)
        # The solver has done with its Jacobian, so the result takes that memory.
        if "_cross" in vars(self):
            couples, by_men = self._cross
            del self._cross
            if self._crossed_at is log_singles and len(self._stripes) > 1:
                return np.add(couples, by_men, out=couples)
        else:
            couples = aligned(self.shape)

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

    def vjp(self, log_singles: Array, weights: Any) -> Array:
        """weights · d log M / ds, for sparse weights with a column per cell."""
        product = weights @ self.singles_jacobian(log_singles)
        return product.toarray() if sparse.issparse(product) else product

    @staticmethod
    def log_married(log_couples: Array) -> Array:
        return np.concatenate([np.logaddexp.reduce(log_couples, axis=axis) for axis in (1, 0)])

    def shares(self, log_couples: Array, log_totals: Array) -> Any:
        """Each cell's share of each type's total: sparse, with a row per type."""
        sides = np.split(log_totals, [self.shape[0]])
        shares = [
            types.T.multiply(np.exp(log_couples.ravel() - types @ totals))
            for types, totals in zip(spouses(self.shape), sides, strict=True)
        ]
        return sparse.vstack(shares, format="csr")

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
        """Each type's sum is in its own log `units`, if there are any."""
        slopes, others, married = self._sums(log_singles, jacobian, units)
        units = 0 if units is None else units
        singles = np.exp(log_singles - units)
        totals = singles + married
        diagonal = (singles + slopes) / totals
        his, hers = np.split(totals, [self.shape[0]])

        def matrix() -> Array:
            return assembled(diagonal, self._cross[0], self._cross[1], totals)

        coupling = Coupling(
            self.shape[0], lambda v: self._cross[0] @ v / his, lambda u: u @ self._cross[1] / hers
        )
        residual = np.log(totals) + units - self.log_masses
        across = None if others is None else others / totals
        return Margins(log_singles, residual, diagonal, matrix, coupling, jacobian, across)

    def _sums(self, log_singles: Array, jacobian: bool, units: Any) -> tuple[Array, Any, Array]:
        """Each type's marriages' derivatives in its own singles and in others', and the marriages.

        The second is None unless it comes at no cost.
        """
        men_types, women_types = self.shape
        u, v = self.arguments(log_singles)
        cross: Any = self._cross if jacobian else None
        # The two elasticities then add up to one, and the two derivatives to the couples.
        adds_up = units is None and getattr(self.model, "degree_one", False)
        if jacobian:
            self._crossed_at = log_singles if adds_up else None
        ones, men = np.ones(max(self.shape)), np.empty((2, men_types))
        # Products with ones, `across` a row or `down` a column, are the fastest sums.
        across = ones[:women_types]

        def add_up(stripe: list[tuple[slice, Pairwise]]) -> Array:
            women = np.empty((len(stripe), 2, women_types))
            if not jacobian:
                # The derivatives are not kept, so every block writes them to the same memory.
                first_rows, _ = stripe[0]
                scratch = [aligned((len(u[first_rows]), women_types)) for _ in range(2)]
            with inner_loop():
                for (rows, model), sums in zip(stripe, women, strict=True):
                    own = u[rows]
                    down = ones[: len(own)]
                    if jacobian:
                        by_women, by_men = cross[0][rows], cross[1][rows]
                    else:
                        by_women, by_men = scratch[0][: len(own)], scratch[1][: len(own)]
                    if adds_up:
                        self._split(model, rows, own, v, by_women, by_men)
                        his, hers = [by_men, by_women], [by_women, by_men]
                    else:
                        his, hers = self._terms(model, rows, own, v, by_women, by_men, units)
                    # With so short a result, @ would keep the interpreter from other threads.
                    for index in (0, 1):
                        his[index].dot(across, out=men[index, rows])
                        down.dot(hers[index], out=sums[index])
            return women.sum(axis=0)

        women = sum(self._mapper(add_up, self._stripes))
        slopes, rest = np.hstack([men, women])
        if adds_up:
            return slopes, rest, slopes + rest
        return slopes, None, rest

    def _split(
        self, model: Pairwise, rows: slice, u: Array, v: Array, by_women: Array, by_men: Array
    ) -> None:
        """Write the derivatives of the couples, for a function of degree one."""
        if self.log_t is None and model.split(u, v, by_men, by_women):
            if self.closed is not None:
                by_men[self.closed[rows]] = by_women[self.closed[rows]] = 0
            return
        log_couples, in_men, in_women = model.linearize(u, v)
        np.exp(self.adjusted(log_couples, rows), out=by_women)
        np.multiply(by_women, self.on_open(in_men, rows), out=by_men)
        by_women *= self.on_open(in_women, rows)

    def _terms(
        self,
        model: Pairwise,
        rows: slice,
        u: Array,
        v: Array,
        by_women: Array,
        by_men: Array,
        units: Any,
    ) -> tuple[list[Array], list[Array]]:
        """Write the derivatives. Returns what each side sums: own derivatives, and couples."""
        log_couples, in_men, in_women = model.linearize(u, v)
        log_couples = self.adjusted(log_couples, rows)
        in_men, in_women = self.on_open(in_men, rows), self.on_open(in_women, rows)
        if units is None:
            his = hers = np.exp(log_couples)
        else:
            his = np.exp(log_couples - units[: self.shape[0]][rows, None])
            hers = np.exp(log_couples - units[self.shape[0] :])
        np.multiply(his, in_women, out=by_women)
        np.multiply(hers, in_men, out=by_men)
        if units is None:
            return [by_men, his], [by_women, hers]
        return [his * in_men, his], [hers * in_women, hers]

    def _general_margins(self, log_singles: Array) -> Margins:
        log_couples = self.log_couples(log_singles)
        log_totals = np.logaddexp(log_singles, self.log_married(log_couples))
        through_couples = self.vjp(log_singles, self.shares(log_couples, log_totals))
        dense = np.diag(np.exp(log_singles - log_totals)) + through_couples
        residual = log_totals - self.log_masses
        return Margins(log_singles, residual, np.diag(dense), dense.copy)

    @cached_property
    def _cross(self) -> list[Array]:
        """The derivatives of the couples in v and in u."""
        return [aligned(self.shape), aligned(self.shape)]

    @cached_property
    def _stripes(self) -> list[list[tuple[slice, Any]]]:
        model: Any = self.model
        runs = stripes(self.shape) if model.cellwise else []
        if len(runs) <= 1:
            return [[(slice(None), model)]]
        return [[(rows, model.part(rows)) for rows in stripe] for stripe in runs]
