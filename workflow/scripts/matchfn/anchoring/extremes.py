"""The cells' elasticities under which a group of couples has the most marriages.

The method is successive linear programming, and each of its points is an equilibrium. The adjoint
of the margins gives each type a shadow price. A cell should grow if its weight in the group is
above its two spouses' prices, and shrink otherwise, so its elasticity goes to one end of the range.
That is the policy iteration of Howard (1960), and it solves the linear programme unless a type
would run out of singles. Only then is a solver of linear programmes called.

For a given order of the types' growth in singles the maximum is unique. Other orders can hold
other maxima, so the search sets out from several.
"""

import warnings
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import linalg, sparse

from matchfn._checks import Array
from matchfn.anchoring.elasticities import AnchoredMarket, Outcome
from matchfn.anchoring.factors import FEWEST_SINGLES
from matchfn.errors import ConvergenceWarning
from matchfn.models.basis import spouses

# As shares of all marriages: the gain at which a search ends, and one that it may not leave unsaid.
_CONVERGED, _UNFINISHED = 1e-9, 1e-4
_MOST_STEPS, _MOST_HALVINGS = 200, 12
_AT_END = 1e-7  # an elasticity this near an end of its range is at that end
# A step leaves each type at least this share of its singles, as interior-point methods do.
_SINGLES_KEPT = 0.1
# The starts cover about this many cells in all. Small markets get the most, since they need them:
# in a large one, each cell is too small to hold the search at a poor maximum.
_CELLS_IN_STARTS, _FEWEST_STARTS, _MOST_STARTS = 100_000, 3, 32
# No further start is tried once the linear programmes have had this many cells: a few seconds.
# Setting one up takes as long as a thousand cells.
_CELLS_IN_PROGRAMMES, _SET_UP = 300_000, 1000
# HiGHS has absolute tolerances of 1e-7, so its rows and its objective are scaled up by this.
_PROGRAMME_UNIT = 1e3


@dataclass(frozen=True, eq=False)
class Extreme:
    """`prices` are the derivatives of the group's `marriages` in each type's new supply.

    `gain` is what one more step promises, and `programmes` counts those that were solved.
    """

    outcome: Outcome
    marriages: float
    prices: Array
    gain: float
    programmes: int


@dataclass(frozen=True, eq=False)
class _Step:
    """The change in each cell with the singles held, and the singles' relative change after it."""

    couples: Array
    singles: Array
    gain: float
    prices: Array
    programmes: int = 0


@dataclass(frozen=True, eq=False)
class Search:
    """Over all elasticities from `low` to `high`, in each cell apart."""

    market: AnchoredMarket
    low: float
    high: float

    def greatest(self, weights: Array) -> Extreme:
        """The most marriages that the cells with these weights can have."""
        found, programmes, visited = [], 0, set[bytes]()
        for start in self.starts:
            found.append(self._local_maximum(weights, start, visited))
            programmes += found[-1].programmes
            if programmes * (weights.size + _SET_UP) > _CELLS_IN_PROGRAMMES:
                break
        best = max(found, key=lambda extreme: extreme.marriages)
        if best.gain > _UNFINISHED * _size(weights, best.outcome):
            warnings.warn(
                f"the search for a bound has not converged, and may be {best.gain:.3g} marriages "
                "short: widen the bound by that much, or merge the types with very few singles",
                ConvergenceWarning,
                stacklevel=4,
            )
        return best

    @cached_property
    def starts(self) -> list[Outcome]:
        """Empty if there is no equilibrium. One is enough if all have one order of growth."""
        outcomes = [each for each in map(self.market.solved, self._first_elasticities()) if each]
        return outcomes if len(set(map(self._order, outcomes))) > 1 else outcomes[:1]

    def _order(self, outcome: Outcome) -> bytes:
        """For each cell, whether its single men have grown more than its single women."""
        return np.greater(*self.market.growth(outcome.log_singles)).tobytes()

    def _first_elasticities(self) -> Iterator[Array]:
        """The middle of the range, then near each end, then near either end at random."""
        shape, width = self.market.couples.shape, self.high - self.low
        yield np.full(shape, self.low + width / 2)
        if width == 0:
            return
        ends = self.low + 0.02 * width, self.high - 0.02 * width
        yield from (np.full(shape, end) for end in ends)
        count = np.clip(_CELLS_IN_STARTS // np.prod(shape), _FEWEST_STARTS, _MOST_STARTS)
        rng = np.random.default_rng(0)
        yield from (rng.choice(ends, shape) for _ in range(count - _FEWEST_STARTS))

    def _vertex(self, outcome: Outcome) -> bytes:
        """Its order, and which cells are at each end of the range: all that the next step uses."""
        at_ends = np.isclose(outcome.elasticities, [[[self.low]], [[self.high]]], 0, _AT_END)
        return self._order(outcome) + at_ends.tobytes()

    def _local_maximum(self, weights: Array, outcome: Outcome, visited: set[bytes]) -> Extreme:
        """It stops short where it joins the path of an earlier start, which has been `visited`."""
        programmes, path = 0, set()
        for steps in range(_MOST_STEPS + 1):
            marriages, step = float(np.vdot(weights, outcome.couples)), self._step(outcome, weights)
            programmes += step.programmes
            if step.gain <= _CONVERGED * _size(weights, outcome) or steps == _MOST_STEPS:
                break
            trials = self._along(outcome, step)
            better = next((t for t in trials if np.vdot(weights, t.couples) > marriages), None)
            if better is None or (vertex := self._vertex(better)) in visited:
                break
            outcome = better
            path.add(vertex)
        visited |= path
        return Extreme(outcome, marriages, step.prices, step.gain, programmes)

    def _step(self, outcome: Outcome, weights: Array) -> _Step:
        """The best change of the cells, with the margins linearised at this outcome."""
        market, people = self.market, self.market.people
        ends = [market.couples_at(end, outcome.log_singles) for end in (self.low, self.high)]
        fall = (np.minimum(*ends) - outcome.couples).clip(max=0)
        rise = (np.maximum(*ends) - outcome.couples).clip(min=0)
        if self.low == self.high:
            fall = rise = np.zeros_like(rise)

        counted, e = weights * outcome.couples, outcome.elasticities
        gradient = np.append((counted * e).sum(axis=1), (counted * (1 - e)).sum(axis=0))
        factors = linalg.lu_factor(outcome.jacobian)
        prices = linalg.lu_solve(factors, gradient, trans=1) / people
        his, hers = np.split(prices, [len(market.men)])
        net_weights = weights - his[:, None] - hers
        rounding = 1e-12 * np.abs(weights).max()
        couples = np.select([net_weights > rounding, net_weights < -rounding], [rise, fall])
        married = np.append(couples.sum(axis=1), couples.sum(axis=0))
        singles = -linalg.lu_solve(factors, married / people)

        # The cap keeps the exponential finite where a type's singles have all but vanished.
        floor = np.exp((np.log(FEWEST_SINGLES * people) - outcome.log_singles).clip(max=0))
        least = np.maximum(floor, _SINGLES_KEPT) - 1
        free = _Step(
            couples, np.maximum(singles, least), float(np.vdot(net_weights, couples)), prices
        )
        if (singles >= least - 1e-12).all():
            return free
        # If the programme fails by rounding, a fraction of the free step may still gain.
        return _programme(outcome, people, weights, gradient, (fall, rise), least) or free

    def _along(self, outcome: Outcome, step: _Step) -> Iterator[Outcome]:
        """The equilibria at the whole step, at half of it, and so on, where they exist."""
        market, e = self.market, outcome.elasticities
        his, hers = np.split(step.singles, [len(market.men)])
        through_singles = outcome.couples * (e * his[:, None] + (1 - e) * hers)
        for length in 0.5 ** np.arange(_MOST_HALVINGS):
            couples = outcome.couples + length * step.couples
            log_singles = outcome.log_singles + np.log1p(length * step.singles)
            new = market.elasticities_for(couples, outcome.log_singles)
            # A cell that stops inside its range is what keeps a type from running out of singles.
            # It gets the elasticity that gives its planned marriages at the planned singles.
            inside = (new > self.low + _AT_END) & (new < self.high - _AT_END)
            planned = market.elasticities_for(couples + length * through_singles, log_singles)
            new = np.where(inside, planned, new)
            new = np.where(np.isfinite(new), new, e).clip(self.low, self.high)
            if trial := market.solved_from(new, log_singles):
                yield trial


def _size(weights: Array, outcome: Outcome) -> float:
    """The order of magnitude of a group's marriages, beside which a gain is judged."""
    return float(np.abs(weights).max() * outcome.couples.sum())


def _programme(
    outcome: Outcome,
    people: Array,
    weights: Array,
    gradient: Array,
    limits: tuple[Array, Array],
    least: Array,
) -> _Step | None:
    """The best step in which each type's singles change by `least` or more.

    The variables are the singles' changes and then the cells', each scaled to a size near one.
    """
    from scipy.optimize import linprog  # slow to import, and seldom needed

    fall, rise = (limit.ravel() for limit in limits)
    free, types = np.flatnonzero(rise > fall), len(people)
    widths, scales = (rise - fall)[free], np.abs(outcome.jacobian).max(axis=0)
    members = sparse.hstack(spouses(weights.shape), format="csr")[free].T
    margins = sparse.hstack(
        [outcome.jacobian / scales, members.multiply(widths).multiply(1 / people[:, None])]
    )
    unit = _size(weights, outcome) / _PROGRAMME_UNIT
    gains = np.append(gradient / scales, weights.ravel()[free] * widths)
    lower = np.append(least * scales, fall[free] / widths)
    upper = np.append(np.full(types, np.inf), rise[free] / widths)
    found = linprog(
        -gains / unit,
        A_eq=_PROGRAMME_UNIT * margins,
        b_eq=np.zeros(types),
        bounds=np.column_stack([lower, upper]),
        method="highs-ds",
        options={"presolve": False},
    )
    if not found.success:
        return None
    couples = np.zeros(weights.size)
    couples[free] = found.x[types:] * widths
    return _Step(
        couples.reshape(weights.shape),
        np.maximum(found.x[:types] / scales, least),
        gain=-found.fun * unit,
        prices=-found.eqlin.marginals * _PROGRAMME_UNIT * unit / people,
        programmes=1,
    )
