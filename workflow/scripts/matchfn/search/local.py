"""Local searches in one market and basis, and the count of their steps."""

import numpy as np

from matchfn._checks import Array, Mask
from matchfn.errors import ConvergenceError, InputError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.optimize.trust_region import Outcome, maximize
from matchfn.search.starting_values import StartingValues

MAX_STEPS = 500
# Shares of the number of households. The rough one tells maxima apart; the fine one ends a fit.
ROUGH, FINE = 3e-8, 1e-13
# For maxima that differ in a few thin cells only.
NARROW = ROUGH / 30
ROUGH_STEPS = 120

Maximum = Outcome[Point]


class LocalSearch:
    def __init__(self, likelihood: Likelihood, max_steps: int = MAX_STEPS) -> None:
        self.likelihood, self.family, self.max_steps = likelihood, likelihood.family, max_steps
        self.starts = StartingValues(likelihood)
        self.steps = 0
        # Rough searches that end this close have found the same maximum.
        self.close = 2 * ROUGH * likelihood.total

    def along(self, position: float) -> Likelihood:
        """The likelihood with the continuation's number fixed at this value."""
        return self.likelihood.of(self.family.along(position))

    def run(
        self,
        likelihood: Likelihood,
        theta: Array,
        guess: Array | None = None,
        tolerance: float = ROUGH,
        rival: float = -np.inf,
        most: int | None = None,
        held: Mask | None = None,
    ) -> Maximum:
        """From θ, and a `guess` of its log singles, to the nearest maximum."""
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
        limit = min(most or (ROUGH_STEPS if tolerance >= ROUGH else np.inf), self.max_steps)
        found = maximize(likelihood, point, tolerance * likelihood.total, int(limit), rival, held)
        self.steps += found.steps
        if likelihood.restored(found.point) is not found.point:
            raise ConvergenceError(f"the search stopped off the margins: {found.message}")
        return found

    def run_surpluses_first(
        self, likelihood: Likelihood, theta: Array, guess: Array | None, tolerance: float = ROUGH
    ) -> tuple[Array, Array | None]:
        """A better start, found with all but the surpluses held.

        Parameters that the data cannot move then stay put, and the result is never below the fit
        that fixes them.
        """
        family = likelihood.family
        held = np.arange(family.size) >= family.blocks[family.linear[-1]].stop
        if not held.any():
            return theta, guess
        point = self.run(likelihood, theta, guess, tolerance, held=held).point
        return point.theta, point.log_singles
