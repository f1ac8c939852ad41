"""A Poisson regression of several markets' couples on their singles, with each pair's effect.

Given a pair's marriages over all markets, its effect drops out and their split between the markets
is multinomial (Hausman, Hall and Griliches, 1984). Newton's method then moves only the elasticity
and the markets' own coefficients.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import linalg
from scipy.special import softmax

from matchfn._checks import Array, Mask
from matchfn.errors import ConvergenceError, InputError
from matchfn.matching import Matching

_MOST_STEPS = 200
# The most that one step may add to the log of a cell's marriages.
_LARGEST_RISE = 3.0
# Mean squares over the marriages: of a last step, and of a log ratio that counts as constant.
_SETTLED, _NO_VARIATION = 1e-15, 1e-10
# What all markets have alike is the pairs' effect, so the information needs a ridge to be inverted.
_RIDGE = 1e-12


class PanelFit(NamedTuple):
    """`coefficients` has a row for each market. `explained` is the first stage's partial R²."""

    elasticity: float
    coefficients: Array
    explained: float


@dataclass(frozen=True, eq=False)
class PairPanel:
    """The arrays have a row for each market and a column for each pair; `covariates` a row a pair.

    `offset` is the log of the single women, and −∞ where either type has no singles. The two log
    ratios are of men to women.
    """

    couples: Array
    offset: Array
    singles_ratio: Array
    supplies_ratio: Array
    covariates: Array
    instrumented: bool

    @staticmethod
    def of(markets: Sequence[Matching], covariates: Array, instrumented: bool) -> "PairPanel":
        def log_ratio(men: Array, women: Array) -> Array:
            return np.subtract.outer(np.log(men), np.log(women)).ravel()

        with np.errstate(divide="ignore", invalid="ignore"):
            singles = np.array([log_ratio(m.single_men, m.single_women) for m in markets])
            supplies = np.array([log_ratio(m.men, m.women) for m in markets])
            women = np.array([np.tile(np.log(m.single_women), len(m.men)) for m in markets])
        usable = np.isfinite(singles)
        couples = np.array([market.couples.ravel() for market in markets])
        return PairPanel(
            np.where(usable, couples, 0),
            np.where(usable, women, -np.inf),
            np.where(usable, singles, 0),
            np.where(usable, supplies, 0),
            # Orthonormal, so that neither their units nor a repeated column matters.
            linalg.orth(covariates / np.abs(covariates).max(axis=0).clip(min=1e-300)),
            instrumented,
        )

    @property
    def informative(self) -> Mask:
        """The markets that have marriages in some pair of types that also marries in another."""
        married = self.couples > 0
        return np.asarray(married[:, married.sum(axis=0) > 1].any(axis=1))

    def fit(self, markets: Mask | None = None, start: PanelFit | None = None) -> PanelFit:
        """To these `markets`, or else to all."""
        if start is None:
            start = PanelFit(0.5, np.zeros((len(self.couples), self.covariates.shape[1])), np.nan)
        # A market or a pair with no marriage has an effect of −∞, and says nothing of the rest.
        kept = self.couples.any(axis=1) & (True if markets is None else markets)
        pairs = self.couples[kept].any(axis=0)
        if kept.sum() < 2:
            raise InputError("fewer than two markets have both marriages and singles: give more")
        arrays = (self.couples, self.offset, self.singles_ratio, self.supplies_ratio)
        couples, offset, singles, supplies = (each[np.ix_(kept, pairs)] for each in arrays)
        panel = PairPanel(
            couples, offset, singles, supplies, self.covariates[pairs], self.instrumented
        )
        found = panel._newton(start.elasticity, start.coefficients[kept])
        coefficients = start.coefficients.copy()
        coefficients[kept] = found.coefficients
        return found._replace(coefficients=coefficients)

    def _newton(self, elasticity: float, coefficients: Array) -> PanelFit:
        shares = self.couples / self.couples.sum()
        for _ in range(_MOST_STEPS):
            index = self.offset + elasticity * self.singles_ratio + coefficients @ self.covariates.T
            effects = _Effects(softmax(index, axis=0), shares.sum(axis=0), self.covariates)
            weights, residuals = effects.fitted, shares - effects.fitted
            singles, along = effects.taken_out(self.singles_ratio)
            supplies, _ = effects.taken_out(self.supplies_ratio)
            variances = [np.sum(weights * each**2) for each in (singles, supplies)]
            if min(variances) < _NO_VARIATION:
                raise InputError(
                    "the markets' supplies do not differ in a way that determines the elasticity: "
                    "some type must change in number against the others of its sex, and by more "
                    "than any trends explain"
                )
            instrument = supplies if self.instrumented else singles
            step = np.sum(residuals * instrument) / np.sum(weights * singles * instrument)
            move = effects.solve(residuals) - step * along
            change = effects.centred(step * self.singles_ratio + move @ self.covariates.T)
            length = _LARGEST_RISE / max(_LARGEST_RISE, change[weights > 0].max())
            elasticity, coefficients = elasticity + length * step, coefficients + length * move
            if np.sum(weights * change**2) < _SETTLED:
                explained = np.sum(weights * singles * supplies) ** 2 / np.prod(variances)
                return PanelFit(float(elasticity), coefficients, float(explained))
        raise ConvergenceError(
            f"the elasticity has not settled after {_MOST_STEPS} steps: the markets may have too "
            "few marriages in common pairs of types, so merge some types or use fewer trends"
        )


class _Effects:
    """Weighted least squares on the pairs' effects and on each market's own coefficients.

    `split` is each market's share of a pair's marriages, and `totals` has those marriages.
    """

    def __init__(self, split: Array, totals: Array, covariates: Array) -> None:
        self._split, self._covariates = split, covariates
        self.fitted = split * totals
        within = linalg.block_diag(*(covariates.T * row @ covariates for row in self.fitted))
        shared = ((split * np.sqrt(totals))[:, None] * covariates.T).reshape(len(within), -1)
        ridge = _RIDGE * np.diag(within.diagonal() + _RIDGE * within.max())
        self._factor = linalg.cho_factor(within + ridge - shared @ shared.T)

    def centred(self, values: Array) -> Array:
        """Less each pair's mean over the markets."""
        return values - np.sum(self._split * values, axis=0)

    def solve(self, weighted: Array) -> Array:
        """The markets' coefficients, for values that are centred and times their weights."""
        moments = weighted @ self._covariates
        return linalg.cho_solve(self._factor, moments.ravel()).reshape(moments.shape)

    def taken_out(self, values: Array) -> tuple[Array, Array]:
        """The residuals of a variable, and its coefficients."""
        coefficients = self.solve(self.fitted * self.centred(values))
        return self.centred(values - coefficients @ self._covariates.T), coefficients
