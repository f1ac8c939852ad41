"""Numerical checks of a matching function: Assumption 1, homogeneity, and Theorem 3's distance.

Each samples singles between a millionth of the supplies and all of them. A sample can find a
fault, but cannot prove that there is none.
"""

from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from functools import partial
from itertools import pairwise

import numpy as np
from numpy.typing import ArrayLike

from matchfn import _checks as checks
from matchfn._checks import Array, Mask
from matchfn._labels import Labels
from matchfn.errors import InputError
from matchfn.models.function import MatchingFunction
from matchfn.models.pairwise import Pairwise
from matchfn.solvers.system import System

_CONDITIONS = {
    "i": "M is continuous",
    "ii": "M is differentiable",
    "iii": "M rises in its own types' singles and falls in all others'",
    "iv": "own effects outweigh cross effects",
    "v": "M vanishes with either spouse's singles",
    "pairwise": "a Pairwise function depends on its own types' singles alone",
}
_DEPTH = np.log(1e6)
_STEP = 1e-5
# An elasticity below this may be the rounding of a central difference.
_NOISE = 1e-7
# A change of log M, or of its slope, that survives on so short a stretch is a jump or a kink.
_STRETCH, _JUMP, _KINK = 1e-9, 1e-6, 1e-3


@dataclass(frozen=True, eq=False)
class Violation:
    """A condition of Assumption 1 that fails, and where.

    Attributes
    ----------
    condition : str
        Its key, as under `check_assumption`.
    cell : tuple of int
        The pair of types, by their places from 0.
    detail : str
        What was found there.
    single_men, single_women : ndarray
        The singles at which it was found.
    """

    condition: str
    cell: tuple[int, int]
    detail: str
    single_men: Array
    single_women: Array
    _labels: Labels = field(default=Labels(), kw_only=True)

    def __repr__(self) -> str:
        x, y = self.cell
        return (
            f"({self.condition}) requires that {_CONDITIONS[self.condition]}. For "
            f"{self._labels.pair(x, y)}, with {self.single_men[x]:.4g} and "
            f"{self.single_women[y]:.4g} single, {self.detail}."
        )


@dataclass(frozen=True, eq=False)
class AssumptionCheck:
    """What `check_assumption` returns. It is true if no violation was found.

    Attributes
    ----------
    violations : dict
        The first `Violation` of each condition, by its key.
    """

    violations: dict[str, Violation]

    def __bool__(self) -> bool:
        return not self.violations

    def __repr__(self) -> str:
        lines = "\n".join(map(str, self.violations.values()))
        return lines or "No violation of Assumption 1 was found."


def check_assumption(
    model: MatchingFunction, men: ArrayLike, women: ArrayLike, *, points: int = 8, seed: int = 0
) -> AssumptionCheck:
    """Look for violations of Assumption 1, under which the equilibrium is unique.

    It tries random singles between a millionth of the supplies and all of them, and the lines
    between those points. So it can find a fault, but cannot prove that there is none.

    ======== ===================================================================================
    Key      Condition
    ======== ===================================================================================
    i, ii    M is continuous, and differentiable. NTU's kink breaks ii; the solvers allow for it
    iii      M rises in its own types' singles and falls in all others'
    iv       A type's singles move its marriages with a partner more than that partner's others
    v        M vanishes with either spouse's singles
    pairwise A `Pairwise` class does not depend on other types' singles
    ======== ===================================================================================

    Parameters
    ----------
    model : MatchingFunction
        The function to check.
    men, women : array_like
        The mass of each type.
    points : int
        The number of random points, from 2.
    seed : int
        Of those points.

    Returns
    -------
    AssumptionCheck

    Examples
    --------
    >>> import matchfn as mf
    >>> print(mf.check_assumption(mf.TU(0), [1, 2], [2, 1]))
    No violation of Assumption 1 was found.
    >>> list(mf.check_assumption(mf.NTU(0, 0), [1, 2], [2, 1]).violations)
    ['ii']
    """
    if points < 2:
        raise InputError(f"points is {points}: give 2 or more")
    system = _system(model, men, women)
    sample = _sample(system, points, seed)
    with np.errstate(all="ignore"):
        found = [fault for point in sample for fault in _slopes_and_limits(system, point)]
        found += [fault for ends in pairwise(sample) for fault in _breaks(system, *ends)]
    first = {fault.condition: fault for fault in reversed(found)}
    return AssumptionCheck({name: first[name] for name in _CONDITIONS if name in first})


def homogeneity(model: MatchingFunction, men: ArrayLike, women: ArrayLike) -> float | None:
    r"""The degree d of a matching function, found numerically.

    .. math:: M(\lambda \mu_{\cdot 0},\ \lambda \mu_{0 \cdot})
              = \lambda^d M(\mu_{\cdot 0},\ \mu_{0 \cdot})

    The supplies grow with the singles, for a function such as `Dynamic` that reads them.

    Parameters
    ----------
    model : MatchingFunction
        The function M.
    men, women : array_like
        The mass of each type.

    Returns
    -------
    float or None
        None if the cells have no common degree.

    Examples
    --------
    >>> import matchfn as mf
    >>> mf.homogeneity(mf.CobbDouglas(0, 0.4, 0.7), [1, 2], [2, 1])
    1.1
    """
    system = _system(model, men, women)
    sides = np.split(system.masses, [system.shape[0]])
    degrees = []
    with np.errstate(all="ignore"):
        for point, growth in zip(_sample(system, 4, 0), (-7.0, -1.0, 1.0, 7.0), strict=True):
            grown = _system(model, *(np.exp(growth) * side for side in sides))
            before, after = system.log_couples(point), grown.log_couples(point + growth)
            degrees.append(((after - before) / growth)[(before != -np.inf) | (after != -np.inf)])
        found = np.concatenate(degrees)
        return round(float(found.mean()), 10) if found.size and np.ptp(found) < 1e-8 else None


def distance_function(
    model: MatchingFunction, men: ArrayLike, women: ArrayLike
) -> Callable[[ArrayLike, ArrayLike], Array]:
    r"""Theorem 3's distance, with which `ITU` is the same model.

    .. math:: D_{xy}(g, h) = -\log M_{xy}(e^{-g},\ e^{-h})

    Parameters
    ----------
    model : Pairwise
        Of degree 1, and within Assumption 1 but for kinks.
    men, women : array_like
        The mass of each type.

    Returns
    -------
    callable
        D, of utilities g and h that are numbers or X by Y. A couple can reach them where D ≤ 0.

    Examples
    --------
    Under TU a couple can share out Φ, and no more.

    >>> import matchfn as mf
    >>> distance = mf.distance_function(mf.TU([[3.0, 1.0]]), [1], [1, 1])
    >>> distance(1, 1).tolist()
    [[-0.5, 0.5]]
    """
    system, name = _system(model, men, women), type(model).__name__
    theorem = f"{name} has no distance function, since Theorem 3 needs"
    if not isinstance(model, Pairwise):
        raise InputError(f"{theorem} a Pairwise function, of its own types' singles alone")
    degree = homogeneity(model, men, women)
    if degree != 1:
        has = "is not homogeneous" if degree is None else f"has degree {degree:g}"
        raise InputError(f"{theorem} homogeneity of degree 1, and it {has}")
    for fault in check_assumption(model, men, women, points=3).violations.values():
        # A frontier may have corners, as NTU's does.
        if fault.condition != "ii":
            raise InputError(f"{theorem} Assumption 1: {fault}")
    forbidden = system.model.forbidden(system.shape)

    def distance(g: ArrayLike, h: ArrayLike) -> Array:
        utilities = checks.numbers("g", g), checks.numbers("h", h)
        for label, values in zip("gh", utilities, strict=True):
            checks.by_cell(label, values, system.shape)
        u, v = (-np.broadcast_to(values, system.shape) for values in utilities)
        with np.errstate(invalid="ignore"):
            gaps = -system.model.log_couples(u, v)
        return gaps if forbidden is None else np.where(forbidden, np.inf, gaps)

    return distance


def _system(model: MatchingFunction, men: ArrayLike, women: ArrayLike) -> System:
    if not isinstance(model, MatchingFunction):
        raise InputError(f"model is a {type(model).__name__}: give one such as TU(phi)")
    model, _, men, women = model._in_market(men, women)
    return System(model, checks.masses("men", men), checks.masses("women", women))


def _sample(system: System, points: int, seed: int) -> Array:
    """Log singles, from near the supplies to far below them."""
    shares = np.random.default_rng(seed).random((points, len(system.masses)))
    return system.log_masses - shares * np.geomspace(1, _DEPTH, points)[:, None]


def _report(
    system: System,
    point: Array,
    condition: str,
    bad: Mask,
    detail: str,
    values: Array,
    who: str = "",
) -> Iterator[Violation]:
    """The first `bad` cell, with its value and `who` put in the `detail`."""
    if bad.any():
        x, y = map(int, np.argwhere(bad)[0])
        singles = np.split(np.exp(point), [system.shape[0]])
        detail = detail.format(values[x, y], who=who)
        yield Violation(condition, (x, y), detail, *singles, _labels=system.model._labels.types)


def _slopes_and_limits(system: System, point: Array) -> Iterator[Violation]:
    """Conditions (iii) to (v), moving one type's singles at a time."""
    couples = np.exp(system.log_couples(point))
    for index, unit in enumerate(np.eye(len(point))):
        axis = int(index >= system.shape[0])
        kind = index - axis * system.shape[0]
        report = partial(_report, system, point, who=f"single {system.who(index)}")
        own = np.indices(system.shape)[axis] == kind
        up, down, far, further = (
            system.log_couples(point + move * unit) for move in (_STEP, -_STEP, -100, -200)
        )
        slope = np.nan_to_num((up - down) / (2 * _STEP), posinf=0, neginf=0)
        elasticity = "its elasticity in {who} is {:.3g}"
        wrong_way = np.where(own, slope < -_NOISE, slope > _NOISE)
        yield from report("iii", wrong_way, elasticity, slope)
        crossing = ~own & (np.abs(slope) > _NOISE)
        if isinstance(system.model, Pairwise):
            yield from report("pairwise", crossing, elasticity, slope)
        # The paper's derivatives in levels, all times the same mass of singles.
        cross = np.abs(np.where(crossing, couples * slope, 0).sum(axis=axis, keepdims=True))
        noise = _NOISE * couples.sum(axis=axis, keepdims=True)
        direct = np.abs(couples * slope)
        detail = "{who} move the partner's other marriages {:.3g} times as much as these"
        yield from report("iv", own & (cross > direct + noise), detail, cross / direct)
        detail = "M stays at {:.3g} as {who} vanish"
        yield from report("v", own & (further - far > -0.01), detail, np.exp(further))


def _breaks(system: System, start: Array, end: Array) -> Iterator[Violation]:
    """Conditions (i) and (ii): zoom in on the sharpest bend between two points."""
    while True:
        line = np.linspace(start, end, 17)
        values = np.array([system.log_couples(point) for point in line])
        for point, logs in zip(line, values, strict=True):
            if not (logs < np.inf).all():
                yield from _report(system, point, "i", ~(logs < np.inf), "M is {}", logs)
                return
        # M may fall to zero continuously, and log M then says nothing.
        steps = np.nan_to_num(np.diff(values, axis=0), posinf=0, neginf=0)
        bends = np.abs(np.diff(steps, axis=0))
        sharpest = 1 + int(np.argmax(bends.max(axis=(1, 2))))
        stretch = np.abs(line[1] - line[0]).max()
        if stretch < _STRETCH:
            break
        start, end = line[max(sharpest - 2, 0)], line[min(sharpest + 2, 16)]
    jump, kink = np.abs(steps).max(axis=0), bends.max(axis=0) / stretch
    yield from _report(system, line[sharpest], "i", jump > _JUMP, "log M jumps by {:.3g}", jump)
    yield from _report(system, line[sharpest], "ii", kink > _KINK, "M has a kink", kink)
