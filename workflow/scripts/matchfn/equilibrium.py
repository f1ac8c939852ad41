"""Solving for the equilibrium."""

from concurrent.futures import ThreadPoolExecutor

import numpy as np
from numpy.typing import ArrayLike

from matchfn import checks
from matchfn.checks import Array
from matchfn.errors import ConvergenceError, InputError
from matchfn.function import MatchingFunction
from matchfn.ipfp import algorithm1, ipfp
from matchfn.matching import Equilibrium
from matchfn.newton import newton
from matchfn.system import Margins, System

TOLERANCE = 1e-10
_MAX_ITERATIONS = {"auto": 2000, "newton": 2000, "ipfp": 100_000, "algorithm1": 100_000}


def solve(
    model: MatchingFunction,
    men: ArrayLike,
    women: ArrayLike,
    method: str = "auto",
    *,
    t: ArrayLike = 1.0,
    tolerance: float = TOLERANCE,
    max_iterations: int | None = None,
    threads: int = 1,
) -> Equilibrium:
    """Find the singles at which μx0 + Σy t·M_xy = n_x and μ0y + Σx t·M_xy = m_y.

    `method` is "newton" (damped, with IPFP sweeps where it stalls), "ipfp", "algorithm1", or
    "auto" for the fastest. Every margin holds to the relative `tolerance`, or this raises a
    ConvergenceError. The answer is the same to the last bit on any number of `threads`.
    """
    checks.choice("method", method, _MAX_ITERATIONS)
    if not isinstance(model, MatchingFunction):
        raise InputError(f"model is a {type(model).__name__}: give one such as TU(phi)")
    if not (0 < tolerance < 1 and threads >= 1):
        raise InputError("give a tolerance between 0 and 1, and at least one thread")
    men, women = checks.masses("men", men), checks.masses("women", women)
    factor = checks.surplus_factor(t, (len(men), len(women)))
    limit = _MAX_ITERATIONS[method] if max_iterations is None else max_iterations
    with ThreadPoolExecutor(threads) as pool, np.errstate(all="ignore"):
        system = System(model, men, women, factor, pool.map if threads > 1 else map)
        solver = {"ipfp": ipfp, "algorithm1": algorithm1}.get(method, safeguarded_newton)
        point, iterations = solver(system, system.log_masses, tolerance, limit)
        method = "newton" if method == "auto" else method
        if not point.error <= tolerance:
            raise ConvergenceError(_failure(system, point, method, iterations, limit))
        return equilibrium_at(system, point.log_singles, point.error, iterations, method)


def equilibrium_at(
    system: System, log_singles: Array, error: float, iterations: int, method: str
) -> Equilibrium:
    logs = np.where(system.present, log_singles, -np.inf)
    single_men, single_women = np.split(np.exp(logs), [system.shape[0]])
    couples = system.couples(log_singles)
    return Equilibrium(couples, single_men, single_women, logs, error, iterations, method)


def safeguarded_newton(
    system: System, start: Array, tolerance: float, max_steps: int
) -> tuple[Margins, int]:
    used, sweeps = 0, 1
    while True:
        budget = min(50, max_steps - used)
        point, steps = newton(system.margins, start, system.log_masses, tolerance, budget)
        used += steps
        if not tolerance < point.error < np.inf or used >= max_steps:
            return point, used
        point, steps = ipfp(system, point.log_singles, tolerance, min(sweeps, max_steps - used))
        start, used, sweeps = point.log_singles, used + steps, 2 * sweeps


def _failure(system: System, point: Margins, method: str, iterations: int, limit: int) -> str:
    worst = int(np.argmax(np.nan_to_num(np.abs(point.residual), nan=np.inf)))
    men_types = system.shape[0]
    who = f"men of type {worst}" if worst < men_types else f"women of type {worst - men_types}"
    if point.error == np.inf:
        return (
            f"{type(system.model).__name__} gave NaN or infinite marriages for {who}: "
            "its log_couples must be a number or -inf for any positive singles"
        )
    cause = f"reached its limit of {limit} iterations" if iterations >= limit else "stalled"
    remedy = "raise max_iterations" if method == "newton" else 'try method="auto"'
    return (
        f"{method} {cause} with the margin of {who} off by a relative {point.error:.1e}: "
        f"{remedy}, and see check_assumption for a function of your own"
    )
