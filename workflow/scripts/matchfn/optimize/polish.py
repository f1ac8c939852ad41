"""What follows a climb: moves of the indicators' kinks, each with a climb of its own."""

from collections import defaultdict
from functools import cached_property

import numpy as np

from matchfn._checks import Array
from matchfn.errors import ConvergenceError
from matchfn.likelihood.households import Point
from matchfn.optimize.ascent import Ascent
from matchfn.optimize.climber import Climber, kappa_of
from matchfn.optimize.reseat import Indicator, Seating, indicators, reseated

_ROUNDS = 4
# A nudge moves this share of the kinks, each at a loss of up to this many times `close`.
_NUDGED_SHARE, _NUDGE_COST = 0.3, 20


class Polisher:
    """`close` is the gap in likelihood within which two rough climbs are at one maximum."""

    def __init__(self, climber: Climber, close: float) -> None:
        self.climber, self.close = climber, close
        # For each indicator and κ, the heights of the peaks that led nowhere.
        self._failures: dict[tuple[int, float], list[float]] = defaultdict(list)

    def polished(self, ascent: Ascent, rival: float) -> Ascent:
        if not self.climber.on_kappa_line:
            return ascent
        ascent = self._reseated(ascent, rival)
        # A tie is the rival's own maximum, whose other peaks have been tried.
        if ascent.converged and abs(ascent.point.value - rival) > self.close:
            ascent = self._explored(ascent, rival)
        return ascent

    def nudged(self, point: Point, rng: np.random.Generator) -> Array:
        """θ with some kinks moved as far as they go at little cost."""
        seating, theta = self._seating(point), point.theta.copy()
        for indicator in self._indicators:
            if rng.random() < _NUDGED_SHARE and (scan := seating.scan(indicator)):
                cheap = scan.gains > -_NUDGE_COST * self.close
                place = int(np.argmax(np.where(cheap, np.abs(scan.shifts), -1)))
                theta += scan.move(place)
                seating.take(scan, place)
        return theta

    def _reseated(self, ascent: Ascent, rival: float) -> Ascent:
        """Move every kink at once to the place that its scan finds best."""
        for _ in range(_ROUNDS):
            point = ascent.point
            if not (ascent.converged or point.value > rival):
                break
            theta = reseated(point, self.climber.starts.marriages, self._indicators, self.close / 4)
            again = None if theta is None else self._climb(point, theta, rival)
            if again is None or again.point.value <= point.value:
                break
            ascent = again
        return ascent

    def _explored(self, ascent: Ascent, rival: float) -> Ascent:
        """Climb each scan's lower peaks too: one may be higher once all else has adjusted."""
        for _ in range(_ROUNDS):
            origin, seating = ascent.point.value, self._seating(ascent.point)
            for index, indicator in enumerate(self._indicators):
                point, scan = ascent.point, seating.scan(indicator)
                if scan is None:
                    continue
                failures = self._failures[index, float(kappa_of(point))]
                for peak in scan.other_peaks(self.close / 50):
                    # Starts meet the same peaks, known by their height. Only a leader tries again.
                    known = np.isclose(failures, scan.gains[peak], rtol=0.05).any()
                    if known and point.value < rival + self.close:
                        continue
                    again = self._climb(point, point.theta + scan.move(peak), point.value)
                    if again and again.point.value > point.value + self.close / 10:
                        ascent, seating = again, self._seating(again.point)
                        break
                    failures.append(scan.gains[peak])
            if ascent.point.value < origin + self.close:
                break
        return ascent

    def _climb(self, near: Point, theta: Array, rival: float) -> Ascent | None:
        arena = self.climber.at(kappa_of(near))
        try:
            return self.climber.climb(arena, theta, near.log_singles, rival=rival)
        except ConvergenceError:
            return None

    def _seating(self, point: Point) -> Seating:
        return Seating(point, self.climber.starts.marriages)

    @cached_property
    def _indicators(self) -> list[Indicator]:
        return indicators(self.climber.starts)
