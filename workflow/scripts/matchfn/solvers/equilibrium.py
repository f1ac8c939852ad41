"""Solving for the equilibrium."""

from numbers import Real
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.errors import ConvergenceError, InputError
from matchfn.matching import Equilibrium
from matchfn.models.cobb_douglas import TU
from matchfn.models.function import MatchingFunction
from matchfn.solvers.balance import refine_singles, rounding
from matchfn.solvers.blocks import Mapper, on_threads
from matchfn.solvers.coarse import coarse_start
from matchfn.solvers.factored import Factored
from matchfn.solvers.ipfp import algorithm1, ipfp
from matchfn.solvers.margins import Margins
from matchfn.solvers.nested import NestedSystem
from matchfn.solvers.newton import newton, pseudo_transient
from matchfn.solvers.no_singles import solve_without_singles
from matchfn.solvers.system import System

TOLERANCE = 1e-10
_MAX_ITERATIONS = {"auto": 5000, "newton": 5000, "ipfp": 100_000, "algorithm1": 100_000}
# After this many steps TU's sweeps give way to Newton's method, and that to continuation.
_PATIENCE = 40


class TooFewSingles(ConvergenceError):
    """The margins and the couples hold in the `rough` equilibrium, but some singles may not."""

    def __init__(self, message: str, rough: Any = None) -> None:
        super().__init__(message)
        self.rough = rough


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
    singles: bool = True,
) -> Equilibrium:
    r"""Find the singles at which each type's singles and marriages add up to its mass.

    .. math::

        \mu_{x0} + \sum_y t_{xy} M_{xy} = n_x, \qquad \mu_{0y} + \sum_x t_{xy} M_{xy} = m_y

    Every margin holds to the relative `tolerance`, and every type's singles, however few, to a
    relative 1e-7 (1000 times a looser tolerance); or this raises a `ConvergenceError`.

    Parameters
    ----------
    model : MatchingFunction
        The function M, such as ``TU(phi)``.
    men, women : array_like
        The mass n_x of each type of men, and m_y of each type of women.
    method : {"auto", "newton", "ipfp", "algorithm1"}
        "newton" is damped, with IPFP sweeps and then continuation where it stalls. "auto" is
        Newton's method from a good start. "ipfp" clears each side in turn, and "algorithm1" takes
        the steps of the paper's Algorithm 1.
    t : array_like
        A factor on M: a number, or one per cell.
    tolerance : float
        The largest relative error of a margin.
    max_iterations : int, optional
        The limit on steps or sweeps.
    threads : int
        Threads that share the rows of a large market. The answer is the same to the last bit.
    singles : bool
        If False, everybody marries: μxy = t·e^(Φ/2)·a_x·b_y, with a and b set by the margins.
        This is for TU, and needs as many men as women.

    Returns
    -------
    Equilibrium

    Examples
    --------
    >>> import matchfn as mf
    >>> mf.solve(mf.TU([[2.0, 0.0], [0.0, 2.0]]), [1, 1], [1, 1]).couples.round(3).tolist()
    [[0.576, 0.212], [0.212, 0.576]]
    """
    checks.choice("method", method, _MAX_ITERATIONS)
    if not isinstance(model, MatchingFunction):
        raise InputError(f"model is a {type(model).__name__}: give one such as TU(phi)")
    if not (isinstance(tolerance, Real) and 0 < tolerance < 1):
        raise InputError(f"tolerance is {tolerance!r}: give a number between 0 and 1")
    checks.count("threads", threads)
    model, labels, men, women = model._in_market(men, women)
    men, women = labels.masses(men, women)
    factor = labels.surplus_factor(t, (len(men), len(women)))
    limit = _MAX_ITERATIONS[method] if max_iterations is None else max_iterations
    checks.count("max_iterations", limit)
    if not singles:
        if method != "auto":
            raise InputError(f'singles=False has no method "{method}": leave the method out')
        return solve_without_singles(model, men, women, factor, tolerance, limit)._labelled(labels)
    if method == "algorithm1" and model.nested:
        raise InputError(
            f"Algorithm 1 needs Assumption 1, which {type(model).__name__} need not meet: "
            'use method="auto"'
        )
    with on_threads(threads) as mapper, np.errstate(all="ignore"):
        kind = Factored if Factored.suits(model) else system_of
        system = kind(model, men, women, factor, mapper)
        start, sweeps = system.log_masses, 0
        if method == "auto":
            start, sweeps = _head_start(system, tolerance, limit)
        solver = {"ipfp": ipfp, "algorithm1": algorithm1}.get(method, _newton_then_continuation)
        point, steps = solver(system, start, tolerance, limit - sweeps)
        if method == "auto":
            method = "ipfp" if sweeps and not steps and point.error <= tolerance else "newton"
        if not point.error <= tolerance:
            raise ConvergenceError(
                _failure(system, point, method, tolerance, sweeps + steps, limit)
            )

        def solved(at: Margins) -> Equilibrium:
            found = equilibrium_at(system, at.log_singles, at.error, sweeps + steps, method)
            return found._labelled(labels)

        try:
            return solved(refine_singles(system, point, tolerance))
        except ConvergenceError as error:
            raise TooFewSingles(str(error), solved(point)) from None


def system_of(
    model: MatchingFunction, men: Array, women: Array, t: Any = 1.0, mapper: Mapper = map
) -> System:
    """The model's equations in this market, in the form that suits its structure."""
    return (NestedSystem if model.nested else System)(model, men, women, t, mapper)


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
    """Newton's method, with ever more IPFP sweeps each time that its line search fails."""
    used, sweeps = 0, 1
    while True:
        budget = min(50, max_steps - used)
        point, steps = newton(system.margins, start, system.log_masses, tolerance, budget)
        used += steps
        if not tolerance < point.error < np.inf or used >= max_steps:
            return point, used
        point, steps = ipfp(system, point.log_singles, tolerance, min(sweeps, max_steps - used))
        start, used, sweeps = point.log_singles, used + steps, 2 * sweeps


def _head_start(system: System, tolerance: float, limit: int) -> tuple[Array, int]:
    """The log singles from which method="auto" takes Newton steps, and the sweeps they took."""
    if isinstance(system, NestedSystem):
        return system.sweep_start(tolerance, limit)
    if not isinstance(system, Factored):
        return coarse_start(system), 0
    if system.model.exponents == TU.exponents:
        return system.sweep_start(tolerance, min(_PATIENCE, limit))
    return system.log_masses, 0


def _newton_then_continuation(
    system: System, start: Array, tolerance: float, max_steps: int
) -> tuple[Margins, int]:
    point, used = safeguarded_newton(system, start, tolerance, min(_PATIENCE, max_steps))
    if tolerance < point.error < np.inf:
        point, steps = pseudo_transient(
            system.margins, point.log_singles, system.log_masses, tolerance, max_steps - used
        )
        used += steps
    return point, used


def _failure(
    system: System, point: Margins, method: str, tolerance: float, iterations: int, limit: int
) -> str:
    worst = int(np.argmax(np.nan_to_num(np.abs(point.residual), nan=np.inf)))
    who = system.who(worst)
    if rounding(system, point.log_singles) > tolerance:
        return (
            f"the log singles reach {np.nanmin(point.log_singles):.3g}, where double precision "
            f"cannot hold the margins to {tolerance:g}: rescale the surplus, or raise the tolerance"
        )
    if point.error == np.inf:
        return (
            f"{type(system.model).__name__} gave NaN or infinite marriages for {who}: "
            "its log_couples must be a number or -inf for any positive singles"
        )
    missed = f"with the margin of {who} off by a relative {point.error:.1e}"
    if point.error < 10 * rounding(system, point.log_singles):
        return f"{method} reached the limit of double precision {missed}: give a larger tolerance"
    cause, remedy = f"reached its limit of {limit} iterations", "raise max_iterations"
    if method != "newton":
        remedy = 'try method="auto"'
        if iterations < limit:
            cause = f"was too slow after {iterations} iterations"
    elif iterations < limit:
        cause, remedy = "stalled", 'try method="ipfp"'
    return (
        f"{method} {cause} {missed}: {remedy}, and see check_assumption for a function of your own"
    )
