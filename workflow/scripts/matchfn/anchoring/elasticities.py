"""A scenario's equilibrium, given each cell's elasticity of marriages in single men.

With constant returns, a cell's marriages grow by t·â^e·b̂^(1−e), where â and b̂ are the growth of
its two types' singles, and e is its mean elasticity in men on the way. So whatever the matching
function, its outcome is that of some e in each cell.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from matchfn._checks import Array
from matchfn.models.cobb_douglas import CSW
from matchfn.solvers.equilibrium import TooFewSingles, solve
from matchfn.solvers.newton import newton
from matchfn.solvers.system import System

_TOLERANCE, _NEWTON_STEPS = 1e-11, 15
# At an elasticity of 0 or 1 there may be no equilibrium, so a cold start keeps this far inside.
_INSIDE = 1e-3


@dataclass(frozen=True, eq=False)
class Outcome:
    """`jacobian` is that of each type's log people, married or not, in the log singles."""

    elasticities: Array
    log_singles: Array
    couples: Array
    jacobian: Array


@dataclass(frozen=True, eq=False)
class AnchoredMarket:
    """`couples` are the observed ones times t, `log_singles` observed, and the supplies new."""

    couples: Array
    log_singles: Array
    men: Array
    women: Array

    @cached_property
    def people(self) -> Array:
        """Of each type, and positive even for one that has nobody."""
        return np.exp(System.logs_of(np.append(self.men, self.women)))

    def solved(self, elasticities: Array) -> Outcome | None:
        """None if these elasticities would have a type marry more people than it has."""
        model = self._model(np.clip(elasticities, _INSIDE, 1 - _INSIDE))
        try:
            nearby = solve(model, self.men, self.women)
        except TooFewSingles as error:
            nearby = error.rough
        guess = np.where(np.isfinite(nearby.log_singles), nearby.log_singles, np.log(self.people))
        return self.solved_from(elasticities, guess)

    @np.errstate(all="ignore")
    def solved_from(self, elasticities: Array, guess: Array) -> Outcome | None:
        """None if Newton's method finds no equilibrium near these log singles."""
        system = System(self._model(elasticities), self.men, self.women)
        point, _ = newton(system.margins, guess, system.log_masses, _TOLERANCE, _NEWTON_STEPS)
        if not point.error <= _TOLERANCE:
            return None
        # First, since the couples take over its memory. The ridge is for a type with no singles.
        jacobian = point.matrix() + 1e-15 * np.eye(len(guess))
        return Outcome(elasticities, point.log_singles, system.couples(point.log_singles), jacobian)

    def growth(self, log_singles: Array) -> tuple[Array, Array]:
        """log â as a column, and log b̂ as a row."""
        his, hers = np.split(log_singles - self.log_singles, [len(self.men)])
        return his[:, None], hers[None, :]

    def couples_at(self, elasticity: float, log_singles: Array) -> Array:
        """Each cell's marriages if it had this elasticity, with the singles held."""
        his, hers = self.growth(log_singles)
        possible = np.outer(self.men > 0, self.women > 0) & (self.couples > 0)
        log_growth = np.where(possible, elasticity * his + (1 - elasticity) * hers, -np.inf)
        return self.couples * np.exp(log_growth)

    @np.errstate(all="ignore")
    def elasticities_for(self, couples: Array, log_singles: Array) -> Array:
        """The inverse of `couples_at`. Not finite in a cell that no elasticity moves."""
        his, hers = self.growth(log_singles)
        return (np.log(couples.clip(1e-300) / self.couples) - hers) / (his - hers)

    def _model(self, elasticities: Array) -> CSW:
        u, v = np.split(self.log_singles, [len(self.men)])
        with np.errstate(divide="ignore"):
            half_surplus = np.log(self.couples) - elasticities * u[:, None] - (1 - elasticities) * v
        # The constructor would refuse an elasticity of exactly 0 or 1.
        return CSW(0).altered(phi=2 * half_surplus, men_exponent=elasticities)
