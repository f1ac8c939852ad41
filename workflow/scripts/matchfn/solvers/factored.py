"""Cobb-Douglas functions in a market: one exponential of the surplus, then only products.

With the kernel K = t·e^(share·Φ), the couples are K_xy · μx0^k · μ0y^l.
"""

from functools import cached_property
from itertools import chain
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.models.cobb_douglas import Powers
from matchfn.models.function import MatchingFunction
from matchfn.solvers.blocks import aligned, inner_loop, stripes
from matchfn.solvers.coarse import SAMPLE, is_large
from matchfn.solvers.margins import Coupling, Margins, assembled
from matchfn.solvers.system import System

# Within this, no factor overflows, and an entry of K that underflows holds no couple that counts.
_LOG_FACTOR_RANGE = 100.0


class Factored(System):
    """The same equations as System's, which it falls back on outside the range of floats."""

    model: Any
    # Whether the kernel has been seen not to overflow.
    _finite = False
    # Where the sweeps ended, and each type's marriages there.
    _swept: tuple[Any, Any] = (None, None)

    @staticmethod
    def suits(model: MatchingFunction) -> bool:
        if not isinstance(model, Powers) or type(model).log_couples is not Powers.log_couples:
            return False
        return all(np.ndim(exponent) == 0 for exponent in model.exponents)

    def margins(self, log_singles: Array, jacobian: bool = True) -> Margins:
        factors = self._factors(log_singles)
        if factors is None:
            return super().margins(log_singles, jacobian)
        men_types, kernel, exponents = self.shape[0], self._kernel, self._exponents
        his, hers = factors[:men_types], factors[men_types:]
        swept_at, married = self._swept
        if log_singles is not swept_at:
            married = factors * np.concatenate([kernel @ hers, his @ kernel])
        singles = np.exp(log_singles)
        totals = singles + married
        if not totals.max() < np.inf:
            return super().margins(log_singles, jacobian)
        diagonal = (singles + exponents * married) / totals
        in_men, in_women = exponents[0], exponents[-1]

        def on_men(step: Array) -> Array:
            return his * (kernel @ (in_women * hers * step)) / totals[:men_types]

        def on_women(step: Array) -> Array:
            return hers * ((in_men * his * step) @ kernel) / totals[men_types:]

        def matrix() -> Array:
            couples = his[:, None] * kernel * hers
            return assembled(diagonal, couples * in_women, couples * in_men, totals)

        residual = np.log(totals) - self.log_masses
        across = np.repeat([in_women, in_men], self.shape) * married / totals
        self._finite = True
        coupling = Coupling(men_types, on_men, on_women)
        return Margins(log_singles, residual, diagonal, matrix, coupling, across=across)

    def couples(self, log_singles: Array) -> Array:
        factors = self._factors(log_singles)
        if factors is None or not self._finite:
            return super().couples(log_singles)
        # The solver has done with the kernel, so the result takes that memory.
        couples = self._kernel
        del self._kernel
        his, hers = np.split(factors, [self.shape[0]])
        with inner_loop():
            for rows in chain(*stripes(self.shape)):
                block = couples[rows]
                block *= his[rows, None]
                block *= hers
        return couples

    def sweep_start(self, tolerance: float, max_sweeps: int) -> tuple[Array, int]:
        """Log singles from TU's closed-form IPFP, started on a sample of a large market's men.

        The sweeps are those of Galichon and Salanié (2022), "Cupid's invisible hand".
        """
        men, women = np.split(np.exp(self.log_masses), [self.shape[0]])
        start = np.sqrt(women)
        if is_large(self.shape):
            weight = men.sum() / men[SAMPLE].sum()
            start = _sweep(self._kernel[SAMPLE], men[SAMPLE], women, weight, start, 1e-4, 5)[1]
        his, hers, married, sweeps = _sweep(
            self._kernel, men, women, 1, start, tolerance, max_sweeps
        )
        log_singles = 2 * np.log(np.concatenate([his, hers]))
        if not np.isfinite(log_singles).all():
            return self.log_masses, sweeps
        self._swept = log_singles, married
        return log_singles, sweeps

    def _factors(self, log_singles: Array) -> Array | None:
        logs = np.where(self.present, self._exponents * log_singles, 0)
        return np.exp(logs) if np.abs(logs).max() < _LOG_FACTOR_RANGE else None

    @cached_property
    def _exponents(self) -> Array:
        return np.repeat(self.model.exponents, self.shape)

    @cached_property
    def _kernel(self) -> Array:
        kernel = np.multiply(self.model.share, self.model.phi, out=aligned(self.shape))
        if self.log_t is not None:
            kernel += self.log_t
        # A surplus of −∞ empties its own cell, so no pass over the cells need look for one.
        if self._absent is not None:
            kernel[self._absent] = -np.inf
        return np.exp(kernel, out=kernel)


def _sweep(
    kernel: Array,
    men: Array,
    women: Array,
    weight: float,
    start: Array,
    tolerance: float,
    most: int,
) -> tuple[Array, Array, Array, int]:
    """The roots of each side's singles, and each type's marriages, once the error stops falling.

    Each man stands for `weight` men. IPFP's slowest direction trades single men for single women
    and leaves the couples alone, so each sweep ends by moving along it to where the singles differ
    as the sides' masses do. A secant through the last two sweeps removes the next slowest.
    """
    excess = weight * men.sum() - women.sum()
    following = last_move = last_end = start
    last_error = np.inf
    for sweeps in range(1, most + 1):
        hers, his_offers = following, kernel @ following
        his = _cleared(men, his_offers)
        her_offers = weight * his @ kernel
        error = np.abs(hers * (hers + her_offers) / women - 1).max()
        if not error > tolerance / 2 or (sweeps > 4 and error >= last_error):
            break
        end = _cleared(women, her_offers)
        end /= np.sqrt(_positive_root(weight * his @ his, -excess, end @ end))
        following, move = end, np.log(end / hers)
        if sweeps > 2:
            turn = move - last_move
            following = end * (last_end / end) ** (move @ turn / (turn @ turn))
        last_error, last_move, last_end = error, move, end
    return his, hers, np.concatenate([his * his_offers, hers * her_offers]), sweeps


def _cleared(masses: Array, offers: Array) -> Array:
    """The root a of a² + offers·a = masses, in the form that does not cancel."""
    return 2 * masses / (offers + np.sqrt(offers * offers + 4 * masses))


def _positive_root(a: Any, b: Any, c: Any) -> float:
    """The root z of a·z² + b·z = c."""
    spread = np.sqrt(b * b + 4 * a * c)
    return 2 * c / (b + spread) if b > 0 else (spread - b) / (2 * a)
