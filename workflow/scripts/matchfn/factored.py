"""Cobb-Douglas functions in a market: one exponential of the surplus, then only products.

With the kernel K = t·e^(share·Φ), the couples are K_xy · μx0^k · μ0y^l.
"""

from functools import cached_property
from typing import Any

import numpy as np

from matchfn.checks import Array
from matchfn.coarse import SAMPLE, is_large
from matchfn.cobb_douglas import Powers
from matchfn.function import MatchingFunction
from matchfn.system import Margins, System, assembled, inner_loop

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

        def partners(weights: Array) -> Array:
            sums = [kernel @ weights[men_types:], weights[:men_types] @ kernel]
            return factors * np.concatenate(sums)

        singles = np.exp(log_singles)
        married = self._swept[1] if log_singles is self._swept[0] else partners(factors)
        totals, slopes = singles + married, exponents * factors
        if not totals.max() < np.inf:
            return super().margins(log_singles, jacobian)
        diagonal = (singles + exponents * married) / totals

        def times(step: Array) -> Array:
            return diagonal * step + partners(slopes * step) / totals

        def matrix() -> Array:
            couples = factors[:men_types, None] * kernel * factors[men_types:]
            return assembled(diagonal, couples * exponents[-1], couples * exponents[0], totals)

        residual = np.log(totals) - self.log_masses
        across = np.repeat(exponents[[-1, 0]], self.shape) * married / totals
        self._finite = True
        return Margins(log_singles, residual, diagonal, times, matrix, across=across)

    def couples(self, log_singles: Array) -> Array:
        factors = self._factors(log_singles)
        if factors is None or not self._finite:
            return super().couples(log_singles)
        # The solver has done with the kernel, so the result takes that memory.
        couples = self._kernel
        del self._kernel
        his, hers = np.split(factors, [self.shape[0]])
        with inner_loop():
            for rows in self._blocks:
                couples[rows] *= his[rows, None]
                couples[rows] *= hers
        return couples

    def swept(self, tolerance: float, max_sweeps: int) -> tuple[Array, int]:
        """Log singles from TU's closed-form IPFP, started on a sample of a large market's men."""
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
        kernel = self.adjusted(self.model.share * np.broadcast_to(self.model.phi, self.shape))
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
