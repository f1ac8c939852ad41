"""Starting points for the climb, from the data or from another fit.

For a model with α and γ, the lead is the coefficients of p − q = α + u − γ − v on the basis. It
decides which side binds in each cell, and the likelihood has many maxima in it. Given the lead,
the common level of α and γ is an easy, nearly concave problem.
"""

from typing import Any

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood, Point


class Starts:
    """Each method returns θ. One object serves all families on a basis in a market."""

    def __init__(self, likelihood: Likelihood) -> None:
        self.basis, self.shape = likelihood.family.basis, likelihood.shape
        self.marriages = likelihood.observed.couples.ravel()
        peopled = np.outer(likelihood.men > 0, likelihood.women > 0).ravel()
        self.limits = _infinite_estimates(likelihood, peopled)
        live = peopled & (self.basis.matrix @ np.sign(self.limits) == 0)
        self._weights = self.marriages + live * 1e-3 * self.marriages[self.marriages > 0].min()
        moments = self.basis.cross(self._weights, self.basis)
        own = np.diag(moments)
        self._factor = linalg.cho_factor(moments + np.diag(np.where(own > 0, 1e-12 * own, 1)))
        self.constant = self.regress(np.ones(self.shape))

    def regress(self, by_cell: Array) -> Array:
        """Marriage-weighted least squares on the basis."""
        values = np.nan_to_num(np.broadcast_to(by_cell, self.shape).ravel(), posinf=0, neginf=0)
        return linalg.cho_solve(self._factor, self.basis.transposed @ (self._weights * values))

    def moments(self, coefficients: Array) -> tuple[float, float]:
        """The mean and standard deviation, over marriages, of the basis times these."""
        values = self.basis.matrix @ coefficients
        mean = np.average(values, weights=self.marriages)
        return mean, np.sqrt(np.average((values - mean) ** 2, weights=self.marriages))

    def from_data(self, likelihood: Likelihood) -> Array:
        """Invert the function at the observed singles, cell by cell, and regress."""
        family = likelihood.family
        scalars = np.array([family.kind.scalars[name][0] for name in family.free])
        theta = np.append(np.tile(self.limits, len(family.linear)), scalars)
        target = np.log(self._weights).reshape(self.shape)
        theta = np.clip(theta, *family.bounds)
        return self.levelled(likelihood, theta, likelihood.observed_log_singles, target)

    def levelled(self, likelihood: Likelihood, theta: Array, singles: Array, goal: Array) -> Array:
        """Raise all surpluses alike, so that log M at these log singles comes near the goal."""
        family = likelihood.family
        system = likelihood.system(theta)
        here = system.log_couples(singles)
        raised = {name: getattr(system.model, name) + 1 for name in family.linear}
        slope = system.adjusted(
            system.model.altered(**raised).log_couples(*system.arguments(singles))
        )
        rise = np.tile(self.regress((goal - here) / (slope - here)), len(family.linear))
        return theta + np.append(rise, np.zeros(len(family.free)))

    def balance(self, point: Point) -> Array:
        """c, the coefficients of u − v."""
        u, v = np.split(point.log_singles, [self.shape[0]])
        return self.regress(u[:, None] - v)

    def lead(self, point: Point) -> Array:
        alpha, gamma = self._sides(point.theta)
        return np.nan_to_num(alpha - gamma) + self.balance(point)

    def with_lead(self, likelihood: Likelihood, point: Point, lead: Array) -> Array:
        """Another lead, at the level that keeps this point's couples."""
        half = (lead - self.balance(point)) / 2
        theta = np.concatenate([self.limits + half, self.limits - half])
        scalars = [getattr(point.system.model, name) for name in likelihood.family.free]
        theta = np.append(theta, scalars)
        return self.levelled(likelihood, theta, point.log_singles, point.log_couples)

    def mirror(self, point: Point) -> Array:
        """(Λ, Γ) → (Γ − c, Λ + c), which swaps the side that binds in every cell."""
        (alpha, gamma), balance = self._sides(point.theta), self.balance(point)
        return np.concatenate([gamma - balance, alpha + balance, point.theta[2 * len(alpha) :]])

    def projected(self, point: Point) -> Array:
        """The α and γ of an ETU, NTU or TU fit, on this basis or another."""
        model: Any = point.system.model
        sides = [model.phi / 2] * 2 if hasattr(model, "phi") else [model.alpha, model.gamma]
        own = np.resize(point.theta[: 2 * self.basis.width], 2 * self.basis.width)
        coefficients = []
        for side, guess in zip(
            sides, np.split(np.nan_to_num(own, posinf=0, neginf=0), 2), strict=True
        ):
            # On the same basis the regression only rounds, which a fit with kinks cannot bear.
            rest = side - (self.basis.matrix @ guess).reshape(self.shape)
            same = np.abs(rest[np.isfinite(rest)]).max() < 1e-9
            coefficients.append(self.limits + (guess if same else self.regress(side)))
        return np.concatenate(coefficients)

    def carried(self, likelihood: Likelihood, point: Point) -> Array:
        """From an ETU or NTU point to the κ that this likelihood fixes."""
        model: Any = point.system.model
        old, new = model.kappa, likelihood.family.fixed["kappa"]
        lead = self.lead(point)
        leads = [lead]
        if max(old, new) > 1 and old > 0:
            # What the lead adds to log M is κ·log cosh(lead / 2κ). Keep that term's second and
            # third derivatives at the average marriage: the basis absorbs the first.
            mean = self.moments(lead)[0]
            tilt = np.clip(np.tanh(mean / old / 2), -1 + 1e-9, 1 - 1e-9)
            stretch = np.sqrt(tilt**2 + old / new * (1 - tilt**2))
            centre = 2 * np.arctanh(tilt / stretch) * self.constant
            leads.append(new * (centre + stretch * (lead - mean * self.constant) / old))
        options = [self.with_lead(likelihood, point, each) for each in leads]
        options.append(point.theta[: 2 * len(lead)])
        values = [likelihood.at(theta, point.log_singles).value for theta in options]
        return options[int(np.argmax(np.nan_to_num(values, nan=-np.inf)))]

    def _sides(self, theta: Array) -> list[Array]:
        return np.split(theta[: 2 * self.basis.width], 2)


def _infinite_estimates(likelihood: Likelihood, peopled: Any) -> Array:
    """∓∞ for each column of one sign whose cells hold people but no marriage; else zero."""
    matrix = likelihood.family.basis.matrix
    size, total = abs(matrix).T, matrix.T @ np.ones(matrix.shape[0])
    one_signed = np.abs(total) >= size @ np.ones(matrix.shape[0]) * (1 - 1e-14)
    empty = (size @ likelihood.observed.couples.ravel() == 0) & (size @ peopled.astype(float) > 0)
    return np.where(one_signed & empty, np.copysign(np.inf, -total), 0.0)
