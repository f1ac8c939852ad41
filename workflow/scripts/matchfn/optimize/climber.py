"""Local climbs in one market and basis: from a start, along κ, and across to the mirror."""

from dataclasses import replace
from typing import Any

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError, InputError
from matchfn.likelihood.households import Likelihood, Point
from matchfn.models.bargaining import ETU, NTU
from matchfn.optimize.ascent import Ascent, ascend
from matchfn.optimize.starts import Starts
from matchfn.solvers.equilibrium import TOLERANCE

# Shares of the number of households. The rough one tells maxima apart; the fine one ends a fit.
ROUGH, FINE = 3e-8, 1e-13
_ROUGH_STEPS = 120
# NTU has kinks, at which Newton's method jams. It is climbed as ETU at these κ in turn.
SMOOTHING = (1e-2, 1e-3, 1e-4, 1e-5)
# Below this range of κ the kinks trap a climb, and above it the ridges are too long to follow.
EASY_KAPPAS = (0.1, 30.0)


def kappa_of(point: Point) -> Any:
    """κ, which is 0 for NTU and ∞ for a model with none."""
    return getattr(point.system.model, "kappa", np.inf)


class Climber:
    def __init__(self, likelihood: Likelihood, method: str, max_steps: int) -> None:
        self.likelihood, self.method, self.max_steps = likelihood, method, max_steps
        self.starts = Starts(likelihood)
        self.steps = 0
        family = likelihood.family
        self.two_sided = family.linear == ["alpha", "gamma"]
        self.kappa: Any = 0.0 if family.kind is NTU else family.fixed.get("kappa")
        # Whether other values of κ can lead the way to this family's.
        self.on_kappa_line = (
            self.two_sided
            and family.kind in (ETU, NTU)
            and np.asarray(self.kappa).ndim == 0
            and self.kappa != np.inf
        )

    def at(self, kappa: float) -> Likelihood:
        return self.likelihood.of(self.likelihood.family.as_kind(ETU, kappa=kappa))

    def allowed(self, kappa: float) -> float:
        """The family's κ that is nearest to this one."""
        lower, upper = self.likelihood.family.bounds
        return float(np.clip(kappa, lower[-1], upper[-1]) if self.kappa is None else self.kappa)

    def climb(
        self,
        likelihood: Likelihood,
        theta: Array,
        guess: Array | None = None,
        tolerance: float = ROUGH,
        rival: float = -np.inf,
        most: int | None = None,
    ) -> Ascent:
        try:
            point = likelihood.solved(theta, guess)
        except InputError:
            # With no guess, θ is the user's own or the first, and the fault is in the input.
            if guess is None:
                raise
            point = None
        if point is None:
            raise ConvergenceError(
                "at the start, no equilibrium was found that gives every observed household some "
                "chance: start from smaller coefficients, or give no start"
            )
        limit = most or (_ROUGH_STEPS if tolerance >= ROUGH else self.max_steps)
        ascent = ascend(
            likelihood, point, self.method, tolerance, min(limit, self.max_steps), rival
        )
        self.steps += ascent.steps
        if ascent.point.error > 2 * TOLERANCE:
            raise ConvergenceError(f"MPEC stopped off the margins: {ascent.message}")
        return ascent

    def carry(self, point: Point, kappa: float, rival: float = -np.inf) -> Ascent:
        """Follow an ETU or NTU maximum to another positive κ, by factors of up to 10."""
        origin = max(kappa_of(point), min(kappa, SMOOTHING[0]))
        rungs = max(1, int(np.ceil(abs(np.log10(kappa / origin)) - 1e-9)))
        for rung in [*np.geomspace(origin, kappa, rungs + 1)[1:-1], kappa]:
            likelihood = self.at(rung)
            theta = self.starts.carried(likelihood, point)
            race = rival if rung == kappa else -np.inf
            ascent = self.climb(likelihood, theta, point.log_singles, rival=race)
            point = ascent.point
        return ascent

    def settle(self, theta: Array, guess: Array | None = None) -> Ascent:
        """The maximum of the family itself that lies nearest to θ, to full accuracy."""
        if not self.on_kappa_line:
            return self.climb(self.likelihood, theta, guess, FINE)
        if self.kappa is not None:
            return self._settle_at(self.likelihood, self.kappa, theta, guess)
        lower, upper = self.likelihood.family.bounds
        if lower[-1] <= theta[-1] <= upper[-1]:
            return self.climb(self.likelihood, theta, guess, FINE)
        # An estimated κ leaves its bounds only to adopt a better fit, such as NTU's: it stays.
        fixed = self._settle_at(self.at(theta[-1]), theta[-1], theta[:-1], guess)
        point = replace(fixed.point, theta=np.append(fixed.point.theta, theta[-1]))
        return replace(fixed, point=point)

    def mirror(self, ascent: Ascent) -> Ascent:
        """The maximum on the other branch."""
        point = ascent.point
        theta, kappa = self.starts.mirror(point), kappa_of(point)
        if image := self.exact_mirror(self.likelihood, point):
            return (
                replace(ascent, point=image, steps=0)
                if kappa == 0
                else self.settle(theta, image.log_singles)
            )
        if self.on_kappa_line and kappa != (easy := float(np.clip(kappa, *EASY_KAPPAS))):
            width = 2 * self.starts.basis.width
            near = self.carry(point, easy).point if kappa > easy else point
            far = self.climb(self.at(easy), self.starts.mirror(near)[:width], near.log_singles)
            theta[:width] = self.carry(far.point, kappa or SMOOTHING[0]).point.theta
        return self.settle(theta, point.log_singles)

    def exact_mirror(self, likelihood: Likelihood, point: Point) -> Point | None:
        """The mirror, if it has the very same couples, as when the basis spans u − v."""
        image = likelihood.solved(self.starts.mirror(point), point.log_singles)
        same = image and np.allclose(image.couples, point.couples, rtol=1e-7, atol=0)
        return image if same else None

    def _settle_at(
        self, likelihood: Likelihood, kappa: float, theta: Array, guess: Array | None
    ) -> Ascent:
        if kappa > 0:
            return self.climb(likelihood, theta, guess, FINE)
        for smoothing in SMOOTHING:
            # ETU is within a multiple of κ of NTU, so each stage needs a like accuracy.
            smooth = self.climb(self.at(smoothing), theta, guess, ROUGH * smoothing / SMOOTHING[0])
            theta, guess = smooth.point.theta, smooth.point.log_singles
        exact = self.climb(likelihood, theta, guess, FINE, most=4)
        return exact if exact.converged else replace(smooth, point=exact.point)
