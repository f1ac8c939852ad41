"""Running the starts of a search, and the record of what each reached."""

import logging
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from matchfn.errors import ConvergenceError
from matchfn.likelihood.point import Point
from matchfn.search.annealing import annealed
from matchfn.search.breakpoints import GapTable
from matchfn.search.factors import Factor, find_factors
from matchfn.search.local import LocalSearch, Maximum
from matchfn.search.pool import Pool
from matchfn.search.settings import Schedule

_log = logging.getLogger(__name__)

# A start: from the value that it must reach to matter, to the maximum that it finds.
Attempt = Callable[[float], Maximum]


@dataclass(frozen=True)
class Start:
    """What one start of the search reached.

    Parameters
    ----------
    name : str
        Where it set out from.
    kappa : float
        The value of the model's continuation parameter at which it competed, which may not be the
        fit's. NaN for a model with none.
    loglik : float
        The log-likelihood that it reached, or NaN if it failed.
    steps : int
        Its Newton steps.
    converged : bool
        Whether it ended at a maximum.
    message : str
        Why it ended.
    role : str
        "independent" if it owes nothing to the other starts, so that its agreement with them is
        evidence; "local" if it set out from around their best; "continuation" if it followed a
        maximum from another κ; "final" for the best, to full accuracy.
    """

    name: str
    kappa: float
    loglik: float
    steps: int
    converged: bool
    message: str
    role: str = ""


class Multistart:
    """What the stages of one search share: its local searches, its random numbers and its `record`.

    It holds no maxima. Those pass from stage to stage in a `Pool`.
    """

    def __init__(self, local: LocalSearch, rng: np.random.Generator) -> None:
        self.local, self.settings, self.rng = local, local.settings, rng
        self.record: list[Start] = []
        self._tables: dict[float, GapTable] = {}

    @cached_property
    def factors(self) -> list[Factor]:
        return find_factors(self.local.starts, self.local.family)

    def gap_table(self, point: Point) -> GapTable:
        """One table serves all points with the same κ."""
        if np.isnan(point.kappa):
            return GapTable(point)
        if point.kappa not in self._tables:
            self._tables[point.kappa] = GapTable(point)
        return self._tables[point.kappa]

    def run(
        self, pool: Pool, name: str, role: str, attempt: Attempt
    ) -> tuple[Pool, Maximum | None]:
        """Run a start. Returns the pool with what it found, and that, or None if it found none."""
        rival = -np.inf
        if pool.maxima:
            if pool.best.value > -self.settings.fine_tolerance * pool.likelihood.total:
                return pool, None  # The fit is exact, and cannot be bettered.
            rival = pool.best.value - self.local.margin(pool.best)
        try:
            found = self.recorded(
                name, role, lambda: self._quenched_if_new(pool, attempt(rival), rival)
            )
        except ConvergenceError as error:
            return replace(pool, failure=str(error)), None
        return pool.with_maximum(found.point, self.local.resolution, role == "independent"), found

    def recorded(self, name: str, role: str, search: Callable[[], Maximum]) -> Maximum:
        """Run a search, and note in the record and the log how it ended."""
        local, steps_before = self.local, self.local.steps
        try:
            found = search()
        except ConvergenceError as error:
            steps = local.steps - steps_before
            self.record.append(Start(name, np.nan, np.nan, steps, False, str(error), role))
            raise
        steps = local.steps - steps_before
        kappa, loglik = found.point.kappa, local.likelihood.saturated + found.point.value
        self.record.append(Start(name, kappa, loglik, steps, found.converged, found.message, role))
        if continuation := local.family.continuation:
            name += f" (at {continuation.symbol} = {kappa:.3g})"
        _log.info("%s: log-likelihood %.2f in %d steps, %s", name, loglik, steps, found.message)
        return found

    def anneal(self, point: Point, schedule: Schedule, rival: float) -> Maximum:
        """Anneal the point's breakpoints, and search from there."""
        local, theta = self.local, point.theta
        if self.factors:
            theta = annealed(local, point, self.factors, self.gap_table(point), schedule, self.rng)
        return local.run(local.likelihood.of(point.family), theta, point.log_singles, rival=rival)

    def quenched(self, found: Maximum) -> Maximum:
        """The maximum, or a higher one after a short annealing that fetches stray breakpoints."""
        if not self.factors:
            return found
        try:
            again = self.anneal(found.point, self.settings.quench, rival=found.point.value)
        except ConvergenceError:
            return found
        return again if again.point.value > found.point.value else found

    def _quenched_if_new(self, pool: Pool, found: Maximum, rival: float) -> Maximum:
        """A maximum that is known, or that cannot matter, is not worth the time."""
        value = found.point.value
        is_known = any(abs(value - each.value) < self.local.resolution for each in pool.maxima)
        may_matter = found.converged or value > rival
        return self.quenched(found) if may_matter and not is_known else found
