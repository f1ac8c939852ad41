"""The search for the highest of the likelihood's maxima.

A model with one surplus gets one start, from the data. One with α and γ gets fixed starts and their
mirrors, continuation in κ from both directions, and seeded restarts around the best so far.
"""

import logging
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial

import numpy as np

from matchfn.ascent import Ascent
from matchfn.checks import Array
from matchfn.climber import FINE, ROUGH, SMOOTHING, Climber, kappa_of
from matchfn.cobb_douglas import TU
from matchfn.errors import ConvergenceError
from matchfn.likelihood import Likelihood, Point
from matchfn.metric import men_elasticity
from matchfn.reseat import Indicator, indicators, reseated

_log = logging.getLogger(__name__)

# Below this range of κ the kinks trap a climb, and above it the ridges are too long to follow.
_SEARCHED_KAPPAS = (0.1, 30.0)
_FIRST_FREE_KAPPA = 3.0
# The restarts end early once this many have found the best again, and at most one has not.
_CONFIRMATIONS = 4
# Two log-likelihoods are equal within this share of the number of households.
TIE = 1e-10


@dataclass(frozen=True)
class Start:
    """What one start of the search reached."""

    name: str
    loglik: float
    steps: int
    converged: bool
    message: str


class Search:
    def __init__(self, climber: Climber, seed: int = 0) -> None:
        self.climber, self.starts, self.seed = climber, climber.starts, seed
        self.record: list[Start] = []
        self._close = 2 * ROUGH * climber.likelihood.total
        # The likelihood in which starts now compete, and the best of them.
        self._arena: Likelihood = climber.likelihood
        self._best: Point | None = None

    def run(self, neighbours: Sequence[Point], random_starts: int) -> tuple[Ascent, Ascent | None]:
        """The best maximum found, and its mirror if the model has one."""
        climber, likelihood = self.climber, self.climber.likelihood
        if not climber.two_sided:
            return self.finish("from the data", self.starts.from_data(likelihood))
        if climber.on_kappa_line:
            kappa = self._within_bounds(_FIRST_FREE_KAPPA) if climber.kappa is None else climber.kappa
            self._arena = climber.at(float(np.clip(kappa, *_SEARCHED_KAPPAS)))
        self._fixed_starts()
        self._from_neighbours(neighbours)
        if climber.on_kappa_line and climber.kappa is None:
            self._walk()
        self._restarts(random_starts)
        return self._conclude()

    def improve(self, fit: Point, neighbours: Sequence[Point]) -> tuple[Ascent, Ascent | None] | None:
        """Start again from the fits at other κ. Returns None if none leads higher."""
        climber = self.climber
        if not climber.on_kappa_line:
            return None
        if climber.kappa is None:
            return self._improve_free(fit, neighbours)
        kappa = max(climber.kappa, SMOOTHING[0])
        self._arena = climber.at(kappa)
        self._best = own = fit if kappa == climber.kappa else climber.carry(fit, kappa).point
        self._from_neighbours(neighbours)
        found = None if self._best is own else self._conclude()
        return found if found and found[0].point.value > fit.value else None

    def finish(
        self, name: str, theta: Array, guess: Array | None = None
    ) -> tuple[Ascent, Ascent | None]:
        """Climb to full accuracy, on both branches if there are two; the higher comes first."""
        climber = self.climber
        first = self._recorded(name, partial(climber.settle, theta, guess))
        if not climber.two_sided:
            return first, None
        try:
            second = self._recorded("its mirror, to full accuracy", partial(climber.mirror, first))
        except ConvergenceError:
            return first, None
        gap = second.point.value - first.point.value
        if abs(gap) < TIE * climber.likelihood.total:
            # The data cannot choose, so a convention does, and the result is reproducible.
            gap = men_elasticity(second.point) - men_elasticity(first.point)
        return (second, first) if gap > 0 else (first, second)

    def _fixed_starts(self) -> None:
        climber, starts = self.climber, self.starts
        likelihood = self._arena.of(self._arena.family.as_kind(TU))
        tu = climber.climb(likelihood, starts.from_data(likelihood), tolerance=FINE).point
        even, tilt = starts.balance(tu), 2 * starts.constant
        options = {"α = γ": (even, 1.0)}
        if climber.on_kappa_line:
            tilt *= max(self._arena.family.fixed["kappa"], 0.5)
            options |= {"α = γ, from a larger κ": (even, 3.0)}
            options |= {"α = γ, from a smaller κ": (even, 1 / 3)}
        options |= {"men bind": (-tilt, 1.0), "women bind": (tilt, 1.0)}
        seen: list[float] = []
        for name, (lead, factor) in options.items():
            point = self._enter(name, partial(self._from_lead, tu, lead, factor))
            if point is not None and all(abs(point.value - v) > self._close for v in seen):
                seen += [point.value, *self._mirrored(name, point)]
        if self._best is None:
            raise ConvergenceError(f"every start failed: {self.record[-1].message}")

    def _from_neighbours(self, neighbours: Sequence[Point]) -> None:
        for point in neighbours:
            if self.climber.on_kappa_line and kappa_of(point) < np.inf:
                name = f"from the fit at κ = {kappa_of(point):g}"
                if self._enter(name, partial(self._from_fit, point)) is self._best is not None:
                    self._mirrored(name, self._best)

    def _walk(self) -> None:
        """Follow the best up and down in κ while it rises, and compete at the best κ."""
        origin = self._leader
        for factor in (10**0.5, 10**-0.5):
            point, falls = origin, 0
            while falls < 2:
                kappa = self._within_bounds(kappa_of(point) * factor)
                if kappa == kappa_of(point):
                    break
                reached = self._enter(f"on to κ = {kappa:.3g}", partial(self.climber.carry, point, kappa), race=False)
                falls = 0 if reached is self._best else falls + 1
                point = reached or point
        self._arena = self.climber.at(kappa_of(self._leader))

    def _restarts(self, count: int) -> None:
        """Scale the best lead, shift it and shake it, then climb from the same or a larger κ."""
        # Fits at different κ may search at the same one, and should not repeat each other.
        kappa = self.climber.kappa if self.climber.on_kappa_line else None
        rng = np.random.default_rng([self.seed, *f"{kappa}".encode()])
        confirmed = 0
        for index in range(count):
            best = self._leader
            lead = self.starts.lead(best)
            spread = self.starts.moments(lead)[1] or 1.0
            scale, factor = ((0.1, 1.0), (0.3, 3.0), (0.1, 1.0), (2.0, 3.0))[index % 4]
            noise = rng.normal(size=len(lead)) / np.maximum(self._arena.family.reach, 1e-300)
            shake = 0.1 * noise + 0.5 * rng.normal() * self.starts.constant
            name = f"seeded restart {index + 1}"
            lead = scale * (lead + spread * shake)
            point = self._enter(name, partial(self._from_lead, best, lead, factor))
            if point is not None and point.value > best.value + self._close:
                self._mirrored(name, point)
                confirmed = 0
            elif point is not None and point.value > best.value - self._close:
                confirmed += 1
            if confirmed == _CONFIRMATIONS and index <= _CONFIRMATIONS:
                break

    def _conclude(self) -> tuple[Ascent, Ascent | None]:
        climber, best = self.climber, self._leader
        theta = best.theta
        if climber.on_kappa_line and climber.kappa is None:
            kappa = self._within_bounds(kappa_of(best))
        elif climber.on_kappa_line:
            kappa = climber.kappa or SMOOTHING[0]
        if climber.on_kappa_line:
            best = best if kappa == kappa_of(best) else climber.carry(best, kappa).point
            theta = np.append(best.theta, [kappa] * (climber.kappa is None))
        return self.finish("the best, to full accuracy", theta, best.log_singles)

    def _improve_free(
        self, fit: Point, neighbours: Sequence[Point]
    ) -> tuple[Ascent, Ascent | None] | None:
        """Every fixed κ is a special case, so the result is never below any of them."""
        likelihood = self.climber.likelihood
        best, results = fit.value + TIE * likelihood.total, []
        for point in sorted(neighbours, key=lambda point: -point.value):
            kappa, theta = kappa_of(point), self.starts.projected(point)
            name = f"from the fit at κ = {kappa:g}"
            start = np.append(theta, self._within_bounds(kappa))
            run = partial(self.climber.climb, likelihood, start, point.log_singles, ROUGH, best)
            reached = self._attempt(name, run) if kappa < np.inf else None
            if reached is not None and reached.value > best:
                results.append(self.finish("the best, to full accuracy", reached.theta, reached.log_singles))
                best = max(best, results[-1][0].point.value)
            if point.value > max(fit.value, *(r[0].point.value for r in results), -np.inf):
                results.append(self._adopted(name, point))
                best = max(best, results[-1][0].point.value)
        return max(results, key=lambda result: result[0].point.value, default=None)

    def _adopted(self, name: str, point: Point) -> tuple[Ascent, Ascent | None]:
        theta = np.append(self.starts.projected(point), kappa_of(point))
        kept = replace(point, theta=theta, system=self.climber.likelihood.system(theta))
        found = self.finish(f"{name}, keeping its κ", theta, point.log_singles)
        return found if found[0].point.value >= point.value else (replace(found[0], point=kept), found[1])

    def _mirrored(self, name: str, point: Point) -> list[float]:
        theta = self.starts.mirror(point)
        if abs(self._arena.at(theta, point.log_singles).value - point.value) < self._close / 10:
            return []
        run = partial(self.climber.climb, self._arena, theta, point.log_singles, ROUGH)
        image = self._enter(f"mirror of {name}", run)
        return [] if image is None else [image.value]

    def _from_lead(self, point: Point, lead: Array, factor: float, rival: float) -> Ascent:
        """Climb from this lead, by way of `factor` times the arena's κ."""
        climber = self.climber
        if factor == 1 or not climber.on_kappa_line:
            theta = self.starts.with_lead(self._arena, point, lead)
            return climber.climb(self._arena, theta, point.log_singles, rival=rival)
        kappa = self._arena.family.fixed["kappa"]
        detour = climber.at(factor * kappa)
        theta = self.starts.with_lead(detour, point, lead)
        return climber.carry(climber.climb(detour, theta, point.log_singles, most=25).point, kappa, rival)

    def _from_fit(self, point: Point, rival: float) -> Ascent:
        moved = replace(point, theta=self.starts.projected(point))
        return self.climber.carry(moved, self._arena.family.fixed["kappa"], rival)

    def _enter(self, name: str, run: Callable[[float], Ascent], race: bool = True) -> Point | None:
        """Run a start against the best so far, with its indicators reseated."""
        rival = self._best.value if race and self._best is not None else -np.inf
        if rival > -FINE * self._arena.total:
            return None  # The fit is exact.

        def reseat_and_climb() -> Ascent:
            ascent = run(rival)
            for _ in range(4 if self.climber.on_kappa_line else 0):
                point = ascent.point
                theta = reseated(point, self.starts.marriages, self._indicators, self._close / 4)
                if theta is None or not (ascent.converged or point.value > rival):
                    break
                arena = self.climber.at(kappa_of(point))
                again = self.climber.climb(arena, theta, point.log_singles, rival=rival)
                if again.point.value <= point.value:
                    break
                ascent = again
            return ascent

        point = self._attempt(name, reseat_and_climb)
        if point is not None and (self._best is None or point.value > self._best.value + self._close / 10):
            self._best = point
        return point

    def _attempt(self, name: str, run: Callable[[], Ascent]) -> Point | None:
        try:
            return self._recorded(name, run).point
        except ConvergenceError:
            return None

    def _recorded(self, name: str, run: Callable[[], Ascent]) -> Ascent:
        before = self.climber.steps
        try:
            ascent = run()
        except ConvergenceError as error:
            self.record.append(Start(name, np.nan, self.climber.steps - before, False, str(error)))
            raise
        loglik, steps = self._arena.saturated + ascent.point.value, self.climber.steps - before
        if self.climber.on_kappa_line and kappa_of(ascent.point) != self.climber.kappa:
            name += f" (at κ = {kappa_of(ascent.point):.3g})"
        self.record.append(Start(name, loglik, steps, ascent.converged, ascent.message))
        _log.info("%s: log-likelihood %.2f in %d steps, %s", name, loglik, steps, ascent.message)
        return ascent

    def _within_bounds(self, kappa: float) -> float:
        lower, upper = self.climber.likelihood.family.bounds
        return float(np.clip(kappa, lower[-1], upper[-1]))

    @property
    def _leader(self) -> Point:
        assert self._best is not None
        return self._best

    @cached_property
    def _indicators(self) -> list[Indicator]:
        return indicators(self.starts)
