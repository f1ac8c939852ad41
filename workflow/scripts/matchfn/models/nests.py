"""The arithmetic of nests: each type's marriages within each nest of the other side.

The nested logit's couples are e^(Φ/(ρ+δ) + f + g), where f is a man's log factor in his wife's
nest and g is hers in his. Vectors over *groups* hold each type of man in each nest of women, then
each type of woman in each nest of men. A nest of men and a nest of women make a *block* of cells,
and given the singles no block depends on another.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache
from typing import Any

import numpy as np
from scipy import sparse
from scipy.linalg import lapack

from matchfn._checks import Array, Indices
from matchfn.errors import ConvergenceError
from matchfn.models.basis import BasisMatrix, index_type

# Factors may move this far in logs before a kernel is scaled anew.
_LOG_RANGE = 100.0
_MOST_SWEEPS = 100_000
_EPSILON = float(np.finfo(float).eps)


@dataclass(frozen=True, eq=False)
class NestPair:
    """A block: the men's nest and the women's, and the types in each."""

    nests: tuple[int, int]
    men: Indices
    women: Indices
    # The places of its types among the singles, and among the groups.
    types: Indices
    groups: Indices


class Nests:
    """The partition of a market, from each type's nest as a number from zero."""

    def __init__(self, men: Indices, women: Indices) -> None:
        self.men, self.women = men, women
        self.shape = (len(men), len(women))
        self.counts = (int(men.max()) + 1, int(women.max()) + 1)
        self.men_groups = len(men) * self.counts[1]
        self.size = self.men_groups + len(women) * self.counts[0]

    @staticmethod
    @lru_cache(maxsize=2)
    def of(men: tuple[int, ...], women: tuple[int, ...]) -> "Nests":
        """Shared by all the models of an estimation."""
        return Nests(np.array(men), np.array(women))

    @cached_property
    def blocks(self) -> list[NestPair]:
        blocks = []
        for his, hers in np.ndindex(self.counts):
            men, women = np.flatnonzero(self.men == his), np.flatnonzero(self.women == hers)
            groups = men * self.counts[1] + hers, self.men_groups + women * self.counts[0] + his
            types = np.append(men, self.shape[0] + women)
            blocks.append(NestPair((his, hers), men, women, types, np.concatenate(groups)))
        return blocks

    @cached_property
    def indicators(self) -> Any:
        """A row per cell, with a one for the husband's group and a one for the wife's."""
        numbers = np.arange(self.size)
        his, hers = self.by_cell(*self.sides(numbers))
        groups = np.column_stack([his.ravel(), hers.ravel()]).ravel()
        starts = np.arange(0, len(groups) + 1, 2)
        return sparse.csr_array((np.ones(len(groups)), groups, starts), (his.size, self.size))

    @cached_property
    def bases(self) -> list[BasisMatrix]:
        """The indicators of the men's groups, and of the women's."""
        ends = slice(self.men_groups), slice(self.men_groups, None)
        return [BasisMatrix(self.indicators[:, side]) for side in ends]

    @cached_property
    def patterns(self) -> list[tuple[Indices, Any, Any]]:
        """For each side: its partners in order of nest, and a CSR pattern of group by group."""
        patterns = []
        for own, other in ((self.men, self.women), (self.women, self.men)):
            order = np.argsort(other, kind="stable")
            index = index_type(max(len(own) * len(other), self.size))
            columns = (order * (own.max() + 1)).astype(index) + own.astype(index)[:, None]
            starts = np.append(0, np.cumsum(np.tile(np.bincount(other), len(own))))
            patterns.append((order, columns.ravel(), starts.astype(index)))
        return patterns

    def sides(self, by_group: Any) -> tuple[Any, Any]:
        """A vector over groups as two matrices, each of types by the other side's nests."""
        his, hers = np.split(by_group, [self.men_groups])
        return his.reshape(self.shape[0], -1), hers.reshape(self.shape[1], -1)

    def by_cell(self, his: Any, hers: Any) -> tuple[Any, Any]:
        return his[:, self.women], hers.T[self.men]


class Offers:
    """log Σ e^(kernel + partner's factor) over each group of one side, by one sparse product."""

    def __init__(self, nests: Nests, side: int, log_kernel: Array) -> None:
        order, self._columns, self._starts = nests.patterns[side]
        self._logs = (log_kernel.T if side else log_kernel).take(order, axis=1).ravel()
        self._shape = (nests.shape[side], nests.counts[1 - side])
        # The factors that the kernel has absorbed: none yet.
        self._origin = np.array(np.inf)

    def __call__(self, factors: Array) -> Array:
        """Zero for a group that is `empty`, which has no allowed pair."""
        factors = factors.ravel()
        if not np.abs(factors - self._origin).max() < _LOG_RANGE:
            self._scale(factors)
        sums = self._kernel @ np.exp(factors - self._origin) + self.empty.ravel()
        return (np.log(sums) + self._peaks).reshape(self._shape)

    def _scale(self, factors: Array) -> None:
        """Absorb these factors, and make each group's largest term one."""
        logs = factors.take(self._columns)
        logs += self._logs
        peaks = np.maximum.reduceat(logs, self._starts[:-1])
        self.empty = (peaks == -np.inf).reshape(self._shape)
        self._origin, self._peaks = factors.copy(), np.where(peaks == -np.inf, 0, peaks)
        logs -= np.repeat(self._peaks, np.diff(self._starts))
        terms = np.exp(logs, out=logs), self._columns, self._starts
        self._kernel = sparse.csr_array(terms, (len(peaks), len(factors)))


class NestedKernel:
    """A surplus in its nests. It remembers its last solution, and starts the next from there."""

    def __init__(self, nests: Nests, phi: Any, rho: Array, delta: Array) -> None:
        self.nests, self.rho, self.delta = nests, rho, delta
        self.scale = delta[nests.men, None] + rho[nests.women]
        self.logs = phi / self.scale
        self.offers = [Offers(nests, side, self.logs) for side in (0, 1)]
        # For each side's groups: the parameter of the partners' nest, and of the type's own.
        self.theirs, self.own = (rho, delta), (delta[nests.men, None], rho[nests.women, None])
        self.her_factors = np.zeros((nests.shape[1], nests.counts[0]))
        self._last: NestTotals | None = None

    def factors(self, side: int, log_singles: Array, offers: Array) -> Array:
        """The factors at which one side's totals are right, given the other side's factors."""
        return (log_singles[:, None] - (1 - self.theirs[side]) * offers) / (1 + self.own[side])

    def log_totals(self, side: int, log_singles: Array, offers: Array) -> Array:
        """`factors` plus `offers`, in the form that does not cancel."""
        scale = self.theirs[side] + self.own[side]
        return (log_singles[:, None] + scale * offers) / (1 + self.own[side])

    def at(self, u: Array, v: Array) -> "NestTotals":
        """Solve the nested logit's equation for the couples, given the singles.

        Fitting each side's factors in turn contracts at the rate (1−ρ)(1−δ) / ((1+ρ)(1+δ)).
        Small moves are over-relaxed by the factor that is best for that rate.
        """
        last = self._last
        if last is not None and np.array_equal(u, last.u) and np.array_equal(v, last.v):
            return last
        rate = np.outer(*((1 - a) / (1 + a) for a in (self.delta, self.rho)))
        extra = 2 / (1 + np.sqrt(1 - rate)) - 1
        extras, reach = (extra[self.nests.men], extra.T[self.nests.women]), 1 - extra.max()
        factors = [self.factors(0, u, self.offers[0](self.her_factors)), self.her_factors.copy()]
        offers, least, waited = list(factors), np.inf, 0
        for _ in range(_MOST_SWEEPS):
            largest = 0.0
            for side, singles in ((1, v), (0, u)):
                offers[side] = self.offers[side](factors[1 - side])
                move = self.factors(side, singles, offers[side]) - factors[side]
                factors[side] += move + extras[side] * np.minimum(np.maximum(move, -reach), reach)
                largest += np.abs(move).max()
            least, waited = (largest, 0) if largest < least else (least, waited + 1)
            # Past this, the moves are rounding.
            if not largest > 16 * _EPSILON or (least < 1e-9 and waited > 2 / reach):
                break
        else:
            raise ConvergenceError("the marriages by nest did not converge: raise rho or delta")
        if np.isfinite(largest):
            self.her_factors = factors[1]
        totals = [self.log_totals(side, s, offers[side]) for side, s in enumerate((u, v))]
        self._last = NestTotals(self, u.copy(), v.copy(), factors, totals)
        return self._last


class NestTotals:
    """The nested logit solved at some singles, and how its totals answer a change."""

    def __init__(
        self, kernel: NestedKernel, u: Array, v: Array, factors: list[Array], logs: list[Array]
    ) -> None:
        # The kernel itself would make a reference cycle.
        self.nests, self._kernel_logs = kernel.nests, kernel.logs
        self._rho, self._delta = kernel.rho, kernel.delta
        self.u, self.v, self._factors = u, v, factors
        # log μxn and log μn′y. They mean nothing in a group that is `empty`.
        self.logs, self.empty = logs, [offers.empty for offers in kernel.offers]

    @cached_property
    def log_couples(self) -> Array:
        his, hers = self.nests.by_cell(*self._factors)
        return self._kernel_logs + his + hers

    @cached_property
    def shares(self) -> list[Array]:
        """Each cell's share of the husband's group, and of the wife's."""
        return [np.exp(self.log_couples - total) for total in self.nests.by_cell(*self.logs)]

    def vjp(self, weights: Any) -> Array:
        """weights · d log M / d(u, v), for sparse weights with a column per cell."""
        by_group = (weights @ self.nests.indicators).toarray()
        product = np.zeros((len(by_group), sum(self.nests.shape)))
        for block, matrix, _ in self._equations(for_factors=True):
            within = by_group[:, block.groups]
            rows = np.flatnonzero(within.any(axis=1))
            if rows.size:
                product[np.ix_(rows, block.types)] += _solve(matrix.T, within[rows].T).T
        return product

    def with_feedback(self, direct: Array, transposed: bool = False) -> Array:
        """The change in the log totals, from the change there would be with no feedback."""
        changes = np.empty_like(direct)
        for block, matrix, scale in self._equations(for_factors=False):
            moves = _solve(matrix.T if transposed else matrix, direct[block.groups])
            changes[block.groups] = scale * moves
        return changes

    def _equations(self, for_factors: bool) -> Iterator[tuple[NestPair, Array, float]]:
        """Each block's linearised equations, in its factors or in its log totals, and ρ + δ."""
        for block in self.nests.blocks:
            delta, rho, men = self._delta[block.nests[0]], self._rho[block.nests[1]], len(block.men)
            matrix = np.diag(np.repeat([1 + delta, 1 + rho], [men, len(block.women)]))
            across = (1 - rho, 1 - delta) if for_factors else (1 - delta, 1 - rho)
            cells = np.ix_(block.men, block.women)
            matrix[:men, men:] = across[0] * self.shares[0][cells]
            matrix[men:, :men] = across[1] * self.shares[1][cells].T
            yield block, matrix, rho + delta


def _solve(matrix: Array, right: Array) -> Array:
    """LAPACK directly: the blocks may be many and small, and none is singular."""
    return lapack.dgesv(matrix, right)[2]
