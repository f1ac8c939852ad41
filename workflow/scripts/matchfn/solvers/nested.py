"""The nested logit in a market: margins from each type's totals by nest."""

from functools import cache, cached_property
from typing import Any

import numpy as np

from matchfn._checks import Array, Mask
from matchfn.models.nests import NestedKernel, Offers
from matchfn.solvers.margins import Margins
from matchfn.solvers.system import System

_MOST_SWEEPS = 100
# Anderson's (1965) acceleration extrapolates from this many sweeps.
_MEMORY = 6


class NestedSystem(System):
    """The same equations as System's, with no matrix of cells by types."""

    model: Any

    def margins(self, log_singles: Array, jacobian: bool = True) -> Margins:
        totals = self.model.nest_totals(*self.arguments(log_singles))
        if self.log_t is None and self._absent is None:
            log_married = np.concatenate(list(map(_over_nests, totals.logs, totals.empty)))
        else:
            log_married = self.log_married(self.adjusted(totals.log_couples))
        log_totals = np.logaddexp(log_singles, log_married)

        @cache
        def matrix() -> Array:
            dense = totals.vjp(self.shares(self.adjusted(totals.log_couples), log_totals))
            dense.flat[:: len(dense) + 1] += np.exp(log_singles - log_totals)
            return dense

        # All of one side's singles together move every cell with an elasticity of one half.
        across = np.exp(log_married - log_totals) / 2
        return Margins(
            log_singles,
            log_totals - self.log_masses,
            1 - across,
            lambda: matrix().copy(),
            # With t, a side's types need no longer be substitutes.
            across=across if self.log_t is None else None,
        )

    def vjp(self, log_singles: Array, weights: Any) -> Array:
        return self.model.nest_totals(*self.arguments(log_singles)).vjp(weights)

    def sweep_start(self, tolerance: float, max_sweeps: int) -> tuple[Array, int]:
        """Log singles from IPFP on each side's margins and totals at once, accelerated."""
        kernel: NestedKernel = self.model.kernel(self.shape)
        factors, best, least = kernel.her_factors, (self.log_masses, kernel.her_factors), np.inf
        history: list[tuple[Array, Array]] = []
        for sweeps in range(1, min(max_sweeps, _MOST_SWEEPS) + 1):  # noqa: B007
            log_singles, following = self._sweep(kernel, factors)
            move = (following - factors).ravel()
            size = np.abs(move).max()
            if size < least:
                best, least = (log_singles, following), size
            if not 0.01 * tolerance < size < np.inf:
                break
            if size > 3 * least and len(history) > 1:
                history, factors = [], best[1]
                continue
            history = [*history[-_MEMORY:], (move, following.ravel())]
            factors = _extrapolated(history).reshape(factors.shape) if size < 1 else following
        log_singles, kernel.her_factors = best
        return log_singles, sweeps

    def _sweep(self, kernel: NestedKernel, her_factors: Array) -> tuple[Array, Array]:
        """Clear the men, then the women, then trade one side's singles for the other's.

        That trade leaves the couples alone and is IPFP's slowest direction.
        """
        u, his_factors = self._cleared(kernel, 0, her_factors)
        v, her_factors = self._cleared(kernel, 1, his_factors)
        men, women = (np.exp(side).sum() for side in (u, v))
        excess = self.masses[: len(u)].sum() - self.masses[len(u) :].sum()
        spread = np.sqrt(excess**2 + 4 * men * women)
        ratio = (excess + spread) / (2 * men) if excess > 0 else 2 * women / (spread - excess)
        shift = np.log(ratio) if 0 < ratio < np.inf else 0.0
        log_singles = np.append(u + shift, v - shift)
        her_factors = her_factors - shift / (kernel.own[1] + kernel.theirs[1])
        return np.where(self.present, log_singles, self.log_masses), her_factors

    def _cleared(self, kernel: NestedKernel, side: int, partners: Array) -> tuple[Array, Array]:
        """One side's log singles and factors, given its partners' factors."""
        log_masses = np.split(self.log_masses, [self.shape[0]])[side]
        offers, counted = kernel.offers[side](partners), self._counted[side]
        by_nest = kernel.log_totals(side, np.zeros_like(log_masses), offers)
        if counted is not kernel.offers[side]:
            by_nest += counted(partners) - offers
        level = _over_nests(by_nest, counted.empty)
        # Marriages are e^level·singles^power. The log margin is convex, so Newton's steps descend.
        power = 1 / (1 + kernel.own[side][:, 0])
        own = np.minimum(log_masses, (log_masses - level) / power)
        for _ in range(5):
            total = np.logaddexp(own, level + power * own)
            own -= (total - log_masses) / (power + (1 - power) * np.exp(own - total))
        return own, kernel.factors(side, own, offers)

    @cached_property
    def _counted(self) -> list[Offers]:
        """The offers that the margins count: with t, and without the absent types."""
        kernel: NestedKernel = self.model.kernel(self.shape)
        if self.log_t is None and self._absent is None:
            return kernel.offers
        return [Offers(kernel.nests, side, self.adjusted(kernel.logs)) for side in (0, 1)]


def _over_nests(log_totals: Array, empty: Mask) -> Array:
    return np.logaddexp.reduce(np.where(empty, -np.inf, log_totals), axis=1)


def _extrapolated(history: list[tuple[Array, Array]]) -> Array:
    """Anderson's mixture of the last sweeps' results, whose moves come nearest to cancelling."""
    moves, results = (np.array(each) for each in zip(*history, strict=True))
    if len(history) == 1:
        return results[0]
    weights = np.linalg.lstsq(np.diff(moves, axis=0).T, moves[-1], rcond=1e-10)[0]
    return results[-1] - weights @ np.diff(results, axis=0)
