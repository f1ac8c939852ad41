"""Functions of the two spouses' own surpluses α and γ: ETU, its limit NTU, and any ITU."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from itertools import combinations_with_replacement
from typing import Any, ClassVar

import numpy as np

from matchfn import _checks as checks
from matchfn._checks import Array
from matchfn.models.family import Continuation, Family
from matchfn.models.function import First, Second, unit_scales
from matchfn.models.pairwise import Pairwise

# Within these, the formula gives its limits at 0 and ∞ to the last digit, and stays finite.
_KAPPA_RANGE = (1e-150, 1e150)
# exp(−40) is lost beside 1.
_SATURATED = 40.0
_HUGE = 1e100
# exp overflows just beyond this.
_LARGEST_EXPONENT = 700.0
# From this size on, the faster formula of `_direct` is worth its checks.
_MANY_CELLS = 32_000
# exp and log take half the time of expm1 and log1p, but put an error of κ·1e-16 in log M.
_MODEST_KAPPA = 30.0
# NTU is estimated as ETU with κ = 1e-5, which leaves a cell at a kink far nearer than this.
_KINK = 1e-3


def _rescaled_gap(gap: Array, mean: float, old: float, new: float) -> Array | None:
    """What the utility gap adds to log M is −κ·log cosh(gap / 2κ).

    Keep that term's second and third derivatives at the average marriage: the basis absorbs the
    first.
    """
    if max(old, new) <= 1 or old == 0:
        return None
    tilt = np.clip(np.tanh(mean / old / 2), -1 + 1e-9, 1 - 1e-9)
    stretch = np.sqrt(tilt**2 + old / new * (1 - tilt**2))
    return new * (2 * np.arctanh(tilt / stretch) + stretch * (gap - mean) / old)


# Below this range of κ the kinks trap a search, and above it the ridges are too long to follow.
_ALONG_KAPPA = Continuation("kappa", "κ", easy=(0.1, 30.0), rescaled_lead=_rescaled_gap)


@dataclass(frozen=True, eq=False)
class ETU(Pairwise):
    r"""Exponentially transferable utility, which runs from NTU to TU as κ grows.

    .. math:: M_{xy} = \left(\frac{(\mu_{x0} e^{\alpha_{xy}})^{-1/\kappa}
              + (\mu_{0y} e^{\gamma_{xy}})^{-1/\kappa}}{2}\right)^{-\kappa}

    Parameters
    ----------
    alpha, gamma : array_like
        The husband's and the wife's surplus: a number or an X by Y matrix. ``-inf`` forbids a pair.
    kappa : array_like
        A number or one per cell, from 0, which is `NTU`, to ``inf``, which is `TU` with Φ = α + γ.

    Examples
    --------
    With κ = 1 and no surplus, M is the harmonic mean of the singles.

    >>> import matchfn as mf
    >>> found = mf.solve(mf.ETU(0, 0, kappa=1), men=[5], women=[9])
    >>> print(found.couples.round(6), found.single_men.round(6), found.single_women.round(6))
    [[3.]] [2.] [6.]
    """

    alpha: Any
    gamma: Any
    kappa: Any

    surplus = ("alpha", "gamma")
    scalars: ClassVar = {"kappa": (1.0, 1e-4, 1e3)}
    cellwise = degree_one = True
    utility_scales = unit_scales
    continuation = _ALONG_KAPPA

    def __post_init__(self) -> None:
        super().__post_init__()
        kappa = np.asarray(self.kappa)
        checks.refuse("kappa", kappa, ~(kappa >= 0), "give a number from 0 to inf")

    @classmethod
    def linear(cls, basis: Any, kappa: Any = 1.0, **fixed: Any) -> Family:
        """The family in which α and γ are linear in a basis.

        Parameters
        ----------
        basis : array_like, sparse matrix, Basis or dict
            Of shape (X, Y, K), or (X·Y, K) with the wife's type changing fastest; or one for each
            of "alpha" and "gamma".
        kappa : array_like or None
            None estimates it, from 1e-4 to 1e3 unless `Family.bounded` says otherwise.
        **fixed
            `alpha` or `gamma`, for a side whose surplus is known.

        Returns
        -------
        Family
            θ is the coefficients of α, then of γ, then κ if it is free.
        """
        return super().linear(basis, kappa=kappa, **fixed)

    def log_couples(self, u: Array, v: Array) -> Array:
        if direct := self._direct(u, v):
            return direct[0]
        return _soft_minimum(self.alpha + u, self.gamma + v, self.kappa)[0]

    def linearize(self, u: Array, v: Array) -> tuple[Array, Any, Any]:
        if direct := self._direct(u, v):
            men = np.divide(1, direct[1], out=direct[1])
            return direct[0], men, 1 - men
        log_couples, gap, decay = _soft_minimum(self.alpha + u, self.gamma + v, self.kappa)
        men = _men_elasticity(gap, decay)
        return log_couples, men, np.subtract(1, men, out=gap)

    def split(self, u: Array, v: Array, by_men: Array, by_women: Array) -> bool:
        if not self._direct(u, v, by_women, by_men):
            return False
        np.exp(by_women, out=by_women)
        np.divide(by_women, by_men, out=by_men)
        by_women -= by_men
        return True

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        kappa = np.clip(self.kappa, *_KAPPA_RANGE)
        _, gap, decay = _soft_minimum(self.alpha + u, self.gamma + v, kappa)
        first = {"kappa": -np.log1p(decay)} if "kappa" in names else {}
        men = _men_elasticity(gap, decay)
        women = 1 - men
        first |= {"alpha": men, "u": men, "gamma": women, "v": women}
        # The curvature has rank one: it is that of the gap (q − p) / κ alone.
        curvature = np.where(kappa > _KAPPA_RANGE[0], men * women / kappa, 0)
        sides: First = {"alpha": -1, "u": -1, "gamma": 1, "v": 1}
        if "kappa" in names:
            sides["kappa"] = np.clip(-gap / kappa, -_SATURATED, _SATURATED)
            first["kappa"] -= np.minimum(men, women) * np.abs(sides["kappa"])
        # Equal derivatives are one array, which spares their users the repeats.
        by_sign = {1: -curvature, -1: curvature}
        second = {}
        for a, b in combinations_with_replacement(names, 2):
            product = sides[a] * sides[b]
            second[a, b] = -product * curvature if np.ndim(product) else by_sign[product]
        return first, second

    def kinks(self, u: Array, v: Array) -> Any:
        return (self.kappa == 0) & (np.abs(self.alpha + u - self.gamma - v) < _KINK)

    def side_metric(self, men_elasticity: float) -> Array | None:
        """How far moves of α and γ change log M, as a 2 by 2 quadratic form.

        At large κ they act through their mean weighted by the elasticities. What is left is of
        second order in α − γ, which may therefore move much further.

        Parameters
        ----------
        men_elasticity : float
            Of the average marriage.
        """
        if (kappa := min(np.min(self.kappa), 1e8)) <= 1:
            return None
        men = 0.5 + (men_elasticity - 0.5) * (1 - 1 / kappa)
        mean, gap = np.array([men, 1 - men]), np.array([1, -1])
        return 2 * (np.outer(mean, mean) + np.outer(gap, gap) * men * (1 - men) / kappa)

    def _direct(
        self, u: Array, v: Array, log_couples: Any = None, weight: Any = None
    ) -> tuple[Array, Array] | None:
        """log M = p − κ·log(w / 2), and w = 1 + e^((p − q)/κ), where that is safe and pays.

        It takes half the time of the formula that holds everywhere.
        """
        kappa = self.kappa
        if (
            np.size(self.alpha) < _MANY_CELLS
            or np.ndim(kappa)
            or not 0.01 <= kappa <= _MODEST_KAPPA
        ):
            return None
        shift = kappa * np.log(2)
        log_couples = np.add(self.alpha, u + shift, out=log_couples)
        weight = np.subtract(log_couples, self.gamma, out=weight)
        weight -= v + shift
        weight *= 1 / kappa
        if not weight.max() < _LARGEST_EXPONENT:
            return None
        np.exp(weight, out=weight)
        weight += 1
        loss = np.log(weight)
        loss *= kappa
        log_couples -= loss
        return log_couples, weight


@dataclass(frozen=True, eq=False)
class NTU(Pairwise):
    r"""Non-transferable utility: the side with fewer willing people binds.

    .. math:: M_{xy} = \min(\mu_{x0} e^{\alpha_{xy}},\ \mu_{0y} e^{\gamma_{xy}})

    M has a kink where the two are equal. A fit with a cell at a kink has no standard errors by
    Theorem 4: use `bootstrap`.

    Parameters
    ----------
    alpha, gamma : array_like
        The husband's and the wife's surplus: a number or an X by Y matrix. ``-inf`` forbids a pair.

    Attributes
    ----------
    kappa : float
        0, since it is that limit of `ETU`.

    Examples
    --------
    Half of the men marry, however many more women there are.

    >>> import matchfn as mf
    >>> mf.solve(mf.NTU(0, 0), men=[4], women=[100]).couples.round(6)
    array([[2.]])
    """

    alpha: Any
    gamma: Any

    surplus = ("alpha", "gamma")
    cellwise = degree_one = True
    utility_scales = unit_scales
    smooth_stand_in = ETU
    kappa: ClassVar[float] = 0.0

    def kinks(self, u: Array, v: Array) -> Any:
        return np.abs(self.alpha + u - self.gamma - v) < _KINK

    def log_couples(self, u: Array, v: Array) -> Array:
        return np.minimum(self.alpha + u, self.gamma + v)

    def linearize(self, u: Array, v: Array) -> tuple[Array, Any, Any]:
        p, q = self.alpha + u, self.gamma + v
        men = q - p
        log_couples = np.minimum(p, q, out=_spare(p, men))
        # 0, ½ or 1 by the sign of the gap, in half the time that np.sign takes.
        men *= _HUGE
        men.clip(-0.5, 0.5, out=men)
        men += 0.5
        return log_couples, men, np.subtract(1, men, out=_spare(q, men))

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        _, men, women = self.linearize(u, v)
        return {"alpha": men, "u": men, "gamma": women, "v": women}, {}


@dataclass(frozen=True, eq=False)
class Harmonic(Pairwise):
    r"""Schoen's harmonic mean, which is `ETU` with κ = 1 and α = γ = Φ/2.

    .. math:: M_{xy} = e^{\Phi_{xy}/2}\, \frac{2 \mu_{x0} \mu_{0y}}{\mu_{x0} + \mu_{0y}}

    Parameters
    ----------
    phi : array_like
        The joint surplus Φ: a number or an X by Y matrix. ``-inf`` forbids a pair.

    Examples
    --------
    >>> import matchfn as mf
    >>> mf.solve(mf.Harmonic(0), men=[5], women=[9]).couples.round(6)
    array([[3.]])
    """

    phi: Any

    cellwise = degree_one = True
    utility_scales = unit_scales

    def log_couples(self, u: Array, v: Array) -> Array:
        return self.phi / 2 + _HARMONIC_MEAN.log_couples(u, v)

    def linearize(self, u: Array, v: Array) -> tuple[Array, Any, Any]:
        log_mean, men, women = _HARMONIC_MEAN.linearize(u, v)
        return self.phi / 2 + log_mean, men, women

    def derivatives(self, u: Array, v: Array, names: Sequence[str]) -> tuple[First, Second]:
        first, second = _HARMONIC_MEAN.derivatives(u, v, ("u", "v"))
        return first | {"phi": 0.5}, second


@dataclass(frozen=True, eq=False)
class ITU(Pairwise):
    r"""Imperfectly transferable utility, from any distance to the bargaining frontier.

    .. math:: \log M_{xy} = -D_{xy}(-\log \mu_{x0} - \alpha_{xy},\ -\log \mu_{0y} - \gamma_{xy})

    Parameters
    ----------
    distance : callable
        D(g, h), of two X by Y arrays. It must rise in both, with D(g + a, h + a) = D(g, h) + a.
    alpha, gamma : array_like
        The husband's and the wife's surplus. Leave them at zero if `distance` holds it itself.

    Examples
    --------
    The mean is TU's distance, and the maximum is NTU's.

    >>> import matchfn as mf
    >>> mf.solve(mf.ITU(lambda g, h: (g + h) / 2), men=[3], women=[6]).couples.round(6)
    array([[2.]])
    """

    distance: Callable[[Array, Array], Array]
    alpha: Any = 0.0
    gamma: Any = 0.0

    surplus = ("alpha", "gamma")
    utility_scales = unit_scales

    def log_couples(self, u: Array, v: Array) -> Array:
        g, h = np.broadcast_arrays(-u - self.alpha, -v - self.gamma)
        return -np.asarray(self.distance(g, h))


_HARMONIC_MEAN = ETU(0.0, 0.0, 1.0)


def _soft_minimum(p: Array, q: Array, kappa: Any) -> tuple[Array, Array, Array]:
    """log M, the gap q − p between the two sides, and the decay expm1(−|q − p| / κ) / 2.

    This is the solvers' inner loop, so it works in place, and overwrites p and q.
    """
    kappa = np.minimum(np.maximum(kappa, _KAPPA_RANGE[0]), _KAPPA_RANGE[1])
    gap = q - p
    log_couples = np.minimum(p, q, out=_spare(p, gap))
    decay = np.abs(gap, out=_spare(q, gap))
    decay *= -1 / kappa
    np.maximum(decay, -_SATURATED, out=decay)
    if np.ndim(kappa) or kappa > _MODEST_KAPPA:
        np.expm1(decay, out=decay)
        decay *= 0.5
        loss = np.log1p(decay)
    else:
        np.exp(decay, out=decay)
        decay += 1
        decay *= 0.5
        loss = np.log(decay)
        decay -= 1
    loss *= kappa
    log_couples -= loss
    return log_couples, gap, decay


def _spare(used: Array, like: Array) -> Array | None:
    """An array that is done with, if it can hold the next result: fewer arrays fit the cache."""
    return used if used.shape == like.shape else None


def _men_elasticity(gap: Array, decay: Array) -> Array:
    """expit(gap / κ), with no further exponential. Overwrites `decay`."""
    decay /= decay + 1
    np.copysign(decay, gap, out=decay)
    decay *= 0.5
    decay += 0.5
    return decay
