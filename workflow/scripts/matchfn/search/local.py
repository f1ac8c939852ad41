"""Local searches: from one θ to the nearest maximum, by Newton's method."""

import numpy as np

from matchfn._checks import Array, Mask
from matchfn.errors import ConvergenceError, InputError
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.optimize.trust_region import Outcome, maximize
from matchfn.search.settings import MAX_STEPS, SearchSettings
from matchfn.search.starting_values import StartingValues

Maximum = Outcome[Point]


class LocalSearch:
    """Runs the local searches of one estimate, at any κ, and counts their `steps`."""

    def __init__(
        self,
        likelihood: Likelihood,
        max_steps: int = MAX_STEPS,
        settings: SearchSettings | None = None,
    ) -> None:
        self.likelihood, self.family = likelihood, likelihood.family
        self.max_steps, self.settings = max_steps, settings or SearchSettings()
        self.starts = StartingValues(likelihood)
        self.steps = 0
        # Rough searches that end this close have found the same maximum.
        self.resolution = 2 * self.settings.rough_tolerance * likelihood.total
        # The least gain that counts as progress, for a rough search and for a narrow one.
        self.progress = self.resolution / self.settings.progress_divisor
        self.narrow_progress = self.resolution / self.settings.narrow_progress_divisor

    def at_kappa(self, kappa: float) -> Likelihood:
        """The likelihood with κ fixed at this value."""
        return self.likelihood.of(self.family.along(kappa))

    def dispersion(self, point: Point) -> float:
        """The deviance per degree of freedom: the scale of the differences that chance makes.

        The floors keep it positive for an exact fit, and for a model with too many parameters.
        """
        cells = np.count_nonzero(self.likelihood.peopled)
        deviance = max(-2 * point.value, self.settings.fine_tolerance * self.likelihood.total)
        return deviance / max(cells - len(point.theta), cells / 4)

    def margin(self, best: Point) -> float:
        """How far below the best a maximum is still nearly as good."""
        return self.settings.nearly_as_good * self.dispersion(best)

    def run(
        self,
        likelihood: Likelihood,
        theta: Array,
        guess: Array | None = None,
        tolerance: float | None = None,
        *,
        steps: int | None = None,
        rival: float = -np.inf,
        held: Mask | None = None,
    ) -> Maximum:
        """From θ, and a `guess` of its log singles, to the nearest maximum.

        The search is rough unless it is given a `tolerance`, per household. It takes at most so
        many `steps`, and gives up once it cannot reach the value of a `rival`.
        """
        settings = self.settings
        if tolerance is None:
            tolerance = settings.rough_tolerance
        if steps is None:
            is_rough = tolerance >= settings.rough_tolerance
            steps = settings.rough_steps if is_rough else self.max_steps
        first = _first_point(likelihood, theta, guess)
        among_kinks = (
            len(theta) > settings.many_parameters
            and first.kappa <= settings.rugged_kappa
            and tolerance > settings.fine_tolerance
        )
        found = maximize(
            likelihood,
            first,
            tolerance * likelihood.total,
            int(min(steps, self.max_steps)),
            settings.newton_among_kinks if among_kinks else settings.newton,
            rival,
            held,
        )
        self.steps += found.steps
        if likelihood.restored(found.point) is not found.point:
            raise ConvergenceError(f"the search stopped off the margins: {found.message}")
        return found

    def fit_surpluses(
        self,
        likelihood: Likelihood,
        theta: Array,
        guess: Array | None,
        tolerance: float | None = None,
    ) -> tuple[Array, Array | None]:
        """A better θ and guess to start from, found with all but the surpluses held.

        Parameters that the data cannot move then stay put, and the result is never below the fit
        that fixes them.
        """
        family = likelihood.family
        held = np.arange(family.size) >= family.blocks[family.linear[-1]].stop
        if not held.any():
            return theta, guess
        point = self.run(likelihood, theta, guess, tolerance, held=held).point
        return point.theta, point.log_singles


def _first_point(likelihood: Likelihood, theta: Array, guess: Array | None) -> Point:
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
    return point
