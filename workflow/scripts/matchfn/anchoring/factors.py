"""The factors that make a matching function reproduce the observed couples."""

import numpy as np

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn.matching import Matching
from matchfn.models.function import MatchingFunction
from matchfn.solvers.equilibrium import system_of
from matchfn.solvers.system import System

# The growth of a type's singles is undefined if all of it married. Giving it this share of
# singles takes the limit as they vanish.
FEWEST_SINGLES = 1e-7


def observed_log_singles(observed: Matching) -> Array:
    """Finite for every type, also one with no singles or with nobody at all."""
    people = np.append(observed.men, observed.women)
    return System.logs_of(np.maximum(observed.singles, FEWEST_SINGLES * people))


def observed_pairs(observed: Matching) -> Mask:
    """The cells of which the data say anything: both of their types had people."""
    return np.outer(observed.men > 0, observed.women > 0)


def anchoring_factors(model: MatchingFunction, observed: Matching) -> Array:
    """The observed couples over the function's value at the observed singles.

    A pair that could have married and did not gets 0. A pair that the data lack gets 1, and so
    keeps the model's own prediction.
    """
    system = system_of(model, observed.men, observed.women)
    married = observed.couples > 0
    with np.errstate(all="ignore"):
        log_predicted = system.log_couples(observed_log_singles(observed))
        factors = np.where(married, np.exp(np.log(observed.couples) - log_predicted), 0.0)
    checks.refuse(
        "the model's log marriages at the observed singles",
        log_predicted,
        married & ~((factors > 0) & (factors < np.inf)),
        "that pair did marry, and no factor can make up the gap. Use a fit that has converged",
        observed._labels.pair,
    )
    return np.where(observed_pairs(observed), factors, 1.0)
