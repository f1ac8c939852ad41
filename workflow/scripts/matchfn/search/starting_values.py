"""Starting values for a local search, from the data or from another fit.

For a model with two sides, the *utility gap* is α + u − γ − v in each cell. It decides which side
binds there, and the likelihood has many maxima in it. Given the gap, the common level of α and γ
is an easy, nearly concave problem.
"""

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.likelihood.separation import infinite_estimates
from matchfn.models.basis import BasisMatrix
from matchfn.models.family import Family


class Regression:
    """Marriage-weighted least squares on one basis."""

    def __init__(self, basis: BasisMatrix, likelihood: Likelihood) -> None:
        self.basis = basis
        counts, peopled = likelihood.counts, likelihood.peopled
        # ∓∞ for a coefficient that is known to be so; else zero.
        self.limits = infinite_estimates(basis, counts, peopled)
        # Empty cells that are not closed weigh a little, and a ridge allows collinear columns.
        open_cells = peopled & (basis.matrix @ np.sign(self.limits) == 0)
        self.weights = counts + open_cells * 1e-3 * counts[counts > 0].min()
        moments = basis.cross(self.weights, basis)
        diagonal = np.diag(moments)
        ridge = np.where(diagonal > 0, 1e-12 * diagonal, 1)
        self._factor = linalg.cho_factor(moments + np.diag(ridge))

    def __call__(self, by_cell: Array) -> Array:
        values = np.where(np.isfinite(by_cell), by_cell, 0).ravel()
        return self._solve(self.basis.transposed @ (self.weights * values))

    def columns_of(self, other: BasisMatrix) -> Array:
        """The coefficients of each column of another basis."""
        if other is self.basis:
            return np.eye(other.width)
        return self._solve(self.basis.cross(self.weights, other))

    def _solve(self, right: Array) -> Array:
        return linalg.cho_solve(self._factor, right, check_finite=False)


class StartingValues:
    """Makes values of θ. One object serves all families in the same data."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood = likelihood
        self._regressions: dict[BasisMatrix, Regression] = {}

    def regression(self, basis: BasisMatrix) -> Regression:
        if basis not in self._regressions:
            self._regressions[basis] = Regression(basis, self._likelihood)
        return self._regressions[basis]

    def moments(self, by_cell: Array) -> tuple[float, float]:
        """The mean and the standard deviation over marriages."""
        counts = self._likelihood.counts
        mean = np.average(by_cell, weights=counts)
        return mean, np.sqrt(np.average((by_cell - mean) ** 2, weights=counts))

    def limits(self, family: Family) -> Array:
        """∓∞ for each parameter that is known to be so; else zero."""
        return _in_surpluses(family, [each.limits for each in self._by_surplus(family)])

    def from_data(self, likelihood: Likelihood) -> Array:
        """Invert the function at the observed singles, cell by cell, and regress."""
        family = likelihood.family
        goal = np.log(self.regression(family.basis).weights)
        theta = family.start + self.limits(family)
        return self._levelled(likelihood, theta, likelihood.observed_log_singles, goal)

    def with_gap(self, likelihood: Likelihood, point: Point, gap: Array | float) -> Array:
        """Another utility gap, at the level that keeps this point's couples."""
        family, half = likelihood.family, (gap - point.log_sex_ratio) / 2
        theta = _without_surplus(family, point) + self.limits(family)
        theta += self._move(family, [half, -half])
        return self._levelled(likelihood, theta, point.log_singles, point.log_couples.ravel())

    def mirror(self, point: Point, family: Family | None = None) -> Array:
        """(Λ, Γ) → (Γ − c, Λ + c) with c fitted to u − v, which swaps the side that binds."""
        family = family or point.family
        swapped = self.converted(family, point, swap=True)
        return swapped + self._move(family, [-point.log_sex_ratio, point.log_sex_ratio])

    def converted(self, family: Family, point: Point, swap: bool = False) -> Array:
        """The point's surpluses and other parameters, in a family on this basis or another."""
        sources = point.family.linear[::-1] if swap else point.family.linear
        coefficients = [
            _coefficients_of(point, source, regression)
            for source, regression in zip(sources, self._by_surplus(family), strict=True)
        ]
        return _without_surplus(family, point) + _in_surpluses(family, coefficients)

    def at_other_kappa(self, likelihood: Likelihood, point: Point) -> Array:
        """From a point to the κ that this likelihood fixes.

        It takes the likeliest of three: the point's gap, that gap rescaled, or its coefficients.
        """
        family, continuation = likelihood.family, likelihood.family.continuation
        same_coefficients = self.converted(family, point)
        options = []
        if family.two_sided and continuation is not None:
            gap = point.utility_gap
            options.append(self.with_gap(likelihood, point, gap))
            if continuation.rescaled_lead is not None:
                mean, kappa = self.moments(gap)[0], family.position(same_coefficients)
                rescaled = continuation.rescaled_lead(gap, mean, point.kappa, kappa)
                if rescaled is not None:
                    options.append(self.with_gap(likelihood, point, rescaled))
        options.append(same_coefficients)
        values = [likelihood.at(theta, point.log_singles).value for theta in options]
        return options[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]

    def _move(self, family: Family, by_surplus: list[Array]) -> Array:
        """The change of θ that comes nearest to adding these to the surpluses, cell by cell."""
        pairs = zip(self._by_surplus(family), by_surplus, strict=True)
        return _in_surpluses(family, [regression(move) for regression, move in pairs])

    def _levelled(self, likelihood: Likelihood, theta: Array, singles: Array, goal: Array) -> Array:
        """Raise all surpluses alike, so that log M at these log singles comes near the goal."""
        family, point = likelihood.family, likelihood.at(theta, singles)
        here = point.log_couples.ravel()
        slope = point.log_couples_with(dict.fromkeys(family.linear, np.ones_like(here))) - here
        return theta + self._move(family, [(goal - here) / slope] * len(family.linear))

    def _by_surplus(self, family: Family) -> list[Regression]:
        return [self.regression(family.basis_of(name)) for name in family.linear]


def _coefficients_of(point: Point, surplus: str, regression: Regression) -> Array:
    """One of the point's surpluses, on the regression's basis."""
    own, basis = point.theta[point.family.blocks[surplus]], regression.basis
    if point.family.basis_of(surplus) is basis:
        return own
    # On an equal basis the regression would only round, which a fit with kinks cannot bear.
    values = point.surplus(surplus)
    own = np.resize(np.where(np.isfinite(own), own, 0), basis.width)
    missed = values - basis.matrix @ own
    is_equal = np.abs(missed[np.isfinite(missed)]).max() < 1e-9
    return regression.limits + (own if is_equal else regression(values))


def _in_surpluses(family: Family, coefficients: list[Array]) -> Array:
    """θ with these coefficients of the surpluses, and zero elsewhere."""
    theta = np.concatenate(coefficients)
    return np.append(theta, np.zeros(family.size - len(theta)))


def _without_surplus(family: Family, point: Point) -> Array:
    """θ with no surplus, and the other parameters at the point's values where it has them."""
    theta, continuation = family.start, family.continuation
    for name in family.blocks.keys() - family.linear:
        if name in point.family.blocks:
            theta[family.blocks[name]] = point.theta[point.family.blocks[name]]
        elif continuation and name == continuation.field and not np.isnan(point.kappa):
            theta[family.blocks[name]] = point.kappa
    return theta
