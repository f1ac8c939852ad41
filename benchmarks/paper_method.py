"""The paper's nested method as a baseline: IPFP inside, Theorem 2's gradient, and L-BFGS."""

import time
from contextlib import suppress
from dataclasses import dataclass

import numpy as np
from scipy import optimize

from matchfn._checks import Array
from matchfn.likelihood.expansion import Expansion
from matchfn.likelihood.nested import Nested
from matchfn.solvers.equilibrium import TOLERANCE
from matchfn.solvers.ipfp import ipfp


@dataclass(frozen=True)
class Outcome:
    seconds: float
    loglik: float


class _Stop(Exception):
    pass


def maximise(likelihood: Nested, start: Array, goal: float, most_seconds: float) -> Outcome:
    """Search until the log-likelihood reaches the goal, time is up, or L-BFGS can rise no more.

    It has the library's vectorised IPFP, started from the last equilibrium, and its sparse
    gradient. Coefficients that are infinite at the start stay so.
    """
    free, theta = np.isfinite(start), start.copy()
    log_singles, best, began = likelihood.observed_log_singles, -np.inf, time.process_time()

    def loss(values: Array) -> tuple[float, Array]:
        nonlocal log_singles, best
        theta[free] = values
        system = likelihood.system(theta)
        margins, _ = ipfp(system, log_singles, TOLERANCE, 1000)
        if not margins.error <= TOLERANCE:
            return np.inf, np.zeros_like(values)
        log_singles = margins.log_singles
        point = likelihood.at(theta, log_singles, system)
        best = max(best, likelihood.saturated + point.value)
        if best >= goal or time.process_time() - began > most_seconds:
            raise _Stop
        gradient = Expansion(likelihood, point).gradient[free]
        return -point.value / likelihood.marriages, -gradient / likelihood.marriages

    unlimited = {"maxiter": 10**9, "maxfun": 10**9, "ftol": 0, "gtol": 0}
    with np.errstate(all="ignore"), suppress(_Stop):
        optimize.minimize(loss, start[free], jac=True, method="L-BFGS-B", options=unlimited)
    return Outcome(time.process_time() - began, best)
