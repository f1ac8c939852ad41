"""Starting points for a local search, from the data or from another fit.

For a model with two sides, the lead is p − q = α + u − γ − v in each cell. It decides which side
binds there, and the likelihood has many maxima in it. Given the lead, the common level of α and γ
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
    """Marriage-weighted least squares on one design."""

    def __init__(self, design: BasisMatrix, likelihood: Likelihood) -> None:
        counts, peopled, self.design = likelihood.counts, likelihood.peopled, design
        # ∓∞ for a coefficient that is known to be so; else zero.
        self.limits = infinite_estimates(design, counts, peopled)
        live = peopled & (design.matrix @ np.sign(self.limits) == 0)
        self.weights = counts + live * 1e-3 * counts[counts > 0].min()
        moments = design.cross(self.weights, design)
        own = np.diag(moments)
        self._factor = linalg.cho_factor(moments + np.diag(np.where(own > 0, 1e-12 * own, 1)))

    def __call__(self, by_cell: Array) -> Array:
        values = np.where(np.isfinite(by_cell), by_cell, 0).ravel()
        return self._solve(self.design.transposed @ (self.weights * values))

    def columns_of(self, other: BasisMatrix) -> Array:
        """The coefficients of each column of another design."""
        same = other is self.design
        return np.eye(other.width) if same else self._solve(self.design.cross(self.weights, other))

    def _solve(self, right: Array) -> Array:
        return linalg.cho_solve(self._factor, right, check_finite=False)


class StartingValues:
    """Each method returns θ. One object serves all families on a basis in a market."""

    def __init__(self, likelihood: Likelihood) -> None:
        self._likelihood, self.counts = likelihood, likelihood.counts
        self._regressions: dict[BasisMatrix, Regression] = {}

    def regression(self, design: BasisMatrix) -> Regression:
        if design not in self._regressions:
            self._regressions[design] = Regression(design, self._likelihood)
        return self._regressions[design]

    def moments(self, by_cell: Array) -> tuple[float, float]:
        """The mean and the standard deviation over marriages."""
        mean = np.average(by_cell, weights=self.counts)
        return mean, np.sqrt(np.average((by_cell - mean) ** 2, weights=self.counts))

    def limits(self, family: Family) -> Array:
        """∓∞ for each parameter that is known to be so; else zero."""
        return self._in_surpluses(family, [self._on(family, name).limits for name in family.linear])

    def from_data(self, likelihood: Likelihood) -> Array:
        """Invert the function at the observed singles, cell by cell, and regress."""
        family = likelihood.family
        goal = np.log(self.regression(family.basis).weights)
        theta = family.start + self.limits(family)
        return self._levelled(likelihood, theta, likelihood.observed_log_singles, goal)

    def with_gap(self, likelihood: Likelihood, point: Point, lead: Array | float) -> Array:
        """Another lead, at the level that keeps this point's couples."""
        family, half = likelihood.family, (lead - point.log_sex_ratio) / 2
        theta = self._others(family, point) + self.limits(family) + self.moved(family, half, -half)
        return self._levelled(likelihood, theta, point.log_singles, point.log_couples.ravel())

    def mirror(self, point: Point, family: Family | None = None) -> Array:
        """(Λ, Γ) → (Γ − c, Λ + c) with c fitted to u − v, which swaps the side that binds."""
        family = family or point.family
        swapped = self.converted(family, point, swap=True)
        return swapped + self.moved(family, -point.log_sex_ratio, point.log_sex_ratio)

    def converted(self, family: Family, point: Point, swap: bool = False) -> Array:
        """The point's surpluses and other parameters, in a family on this basis or another."""
        coefficients = []
        for name, source in zip(family.linear, point.family.linear[:: 1 - 2 * swap], strict=True):
            regression, own = self._on(family, name), point.theta[point.family.blocks[source]]
            if point.family.basis_of(source) is not regression.design:
                # On an equal basis the regression only rounds, which a fit with kinks cannot bear.
                values = point.surplus(source)
                own = np.resize(np.where(np.isfinite(own), own, 0), regression.design.width)
                rest = values - regression.design.matrix @ own
                same = np.abs(rest[np.isfinite(rest)]).max() < 1e-9
                own = regression.limits + (own if same else regression(values))
            coefficients.append(own)
        return self._others(family, point) + self._in_surpluses(family, coefficients)

    def carried(self, likelihood: Likelihood, point: Point) -> Array:
        """From a point to another value of the continuation's number, which this family fixes."""
        family = likelihood.family
        options, along = [self.converted(family, point)], family.continuation
        if family.two_sided and along is not None:
            lead, ends = point.utility_gap, (point.kappa, family.position(options[0]))
            rescaled = along.rescaled_lead and along.rescaled_lead(
                lead, self.moments(lead)[0], *ends
            )
            leads = [lead] if rescaled is None else [lead, rescaled]
            options[:0] = [self.with_gap(likelihood, point, each) for each in leads]
        values = [likelihood.at(theta, point.log_singles).value for theta in options]
        return options[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]

    def moved(self, family: Family, *by_cell: Array) -> Array:
        """The change of θ that comes nearest to adding these to the surpluses."""
        pairs = zip(family.linear, by_cell, strict=True)
        return self._in_surpluses(family, [self._on(family, name)(move) for name, move in pairs])

    def _levelled(self, likelihood: Likelihood, theta: Array, singles: Array, goal: Array) -> Array:
        """Raise all surpluses alike, so that log M at these log singles comes near the goal."""
        family, point = likelihood.family, likelihood.at(theta, singles)
        here = point.log_couples.ravel()
        slope = point.log_couples_with(dict.fromkeys(family.linear, np.ones_like(here))) - here
        return theta + self.moved(family, *[(goal - here) / slope] * len(family.linear))

    def _on(self, family: Family, name: str) -> Regression:
        return self.regression(family.basis_of(name))

    @staticmethod
    def _in_surpluses(family: Family, coefficients: list[Array]) -> Array:
        theta = np.concatenate(coefficients)
        return np.append(theta, np.zeros(family.size - len(theta)))

    @staticmethod
    def _others(family: Family, point: Point) -> Array:
        """θ with no surplus, and the other parameters at the point's values where it has them."""
        theta, along = family.start, family.continuation
        for name in family.blocks.keys() - family.linear:
            if name in point.family.blocks:
                theta[family.blocks[name]] = point.theta[point.family.blocks[name]]
            elif along and name == along.field and not np.isnan(point.kappa):
                theta[family.blocks[name]] = point.kappa
        return theta
