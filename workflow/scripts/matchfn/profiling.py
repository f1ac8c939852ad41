"""The profile likelihood of κ on both branches, and the interval that it gives."""

import logging
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
from scipy.special import chdtri

from matchfn._printing import Display, Printed, figure
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.joint import as_joint, fit_at, viewed_as
from matchfn.search.continuation import follow, has_free_kappa, kappa_bounds, kappa_index
from matchfn.search.local import LocalSearch, Maximum
from matchfn.search.mirror import Branches, exact_mirror, in_order

_log = logging.getLogger(__name__)


@dataclass(frozen=True, eq=False, repr=False)
class Profile(Printed):
    """The profile likelihood of κ and its interval, as `kappa_profile` returns them.

    Attributes
    ----------
    fits : dict
        For each κ in rising order, the `Fit` at the higher maximum. Its `mirror` is the other.
    lower, upper : float
        They span every κ whose `likelihood_ratio` is below the critical value. An end that equals a
        bound of κ is open: the data do not exclude what lies beyond it.
    loglik : float
        Of the fit with κ free, in all the markets that share κ.
    design_effect : float
        By which the ratios are divided.
    critical_value : float
        The quantile of χ²(1).
    """

    fits: dict[float, Fit]
    lower: float
    upper: float
    loglik: float
    design_effect: float
    critical_value: float

    def likelihood_ratio(self, fit: Fit) -> float:
        """Twice a fit's loss of log-likelihood, over the design effect.

        Parameters
        ----------
        fit : Fit
            One of `fits`, or its mirror.

        Returns
        -------
        float
        """
        return 2 * (self.loglik - as_joint(fit).loglik) / self.design_effect

    def _display(self) -> Display:
        def ratio(fit: Fit | None) -> str:
            return "" if fit is None else f"{self.likelihood_ratio(fit):z,.2f}"

        return Display(
            f"Profile: the interval is from {figure(self.lower)} to {figure(self.upper)}",
            [f"It spans the likelihood ratios below {figure(self.critical_value)}"],
            ["value", "likelihood ratio", "of the mirror"],
            [[figure(kappa), ratio(fit), ratio(fit.mirror)] for kappa, fit in self.fits.items()],
        )


def kappa_profile(fit: Fit, known: Sequence[Fit] = (), level: float = 0.95) -> Profile:
    r"""The profile likelihood of κ on both branches, and its confidence interval.

    It follows a fit with κ free to each power of ten, and then to the ends of the interval

    .. math:: \left\{\kappa : \frac{2\,(\hat\ell - \ell(\kappa))}{\text{design effect}}
              < \chi^2_1(\text{level})\right\}

    Parameters
    ----------
    fit : Fit
        Of ``ETU.linear(basis, kappa=None)``, or of any model whose `continuation` is estimated.
    known : sequence of Fit
        Fits at fixed κ, which are used as they are, and as starts.
    level : float
        The interval's probability.

    Returns
    -------
    Profile

    Examples
    --------
    >>> import numpy as np
    >>> import matchfn as mf
    >>> gap = np.abs(np.subtract.outer(range(3), range(3)))
    >>> truth = mf.ETU(-0.5 * gap, -1 - 0.2 * gap, kappa=1)
    >>> observed = mf.solve(truth, [9e4, 4e4, 1e4], [1e4, 5e4, 9e4])
    >>> family = mf.ETU.linear(np.dstack([np.ones((3, 3)), gap]), kappa=None)
    >>> profile = mf.kappa_profile(mf.estimate(observed, family, random_starts=0))
    >>> 0.5 < profile.lower < 1 < profile.upper < 2
    True
    """
    joint = as_joint(fit)
    if not has_free_kappa(joint.family) or not 0 < level < 1:
        raise InputError("give a fit of ETU.linear(basis, kappa=None), and a level such as 0.95")
    given: dict[Fit, Fit] = {as_joint(each): each for each in known}
    given[joint] = fit
    if not all(np.array_equal(each.likelihood.counts, joint.likelihood.counts) for each in given):
        raise InputError("a known fit is of other data: give fits of the same markets")
    bounds, index = kappa_bounds(joint.family), kappa_index(joint.family)
    if joint.status[index] == "estimated":
        design_effect = joint.inference.design_effect_of(index)
    else:
        design_effect = joint.inference.design_effect
    critical_value = float(chdtri(1, 1 - level))
    profile = Profile({}, bounds[0], bounds[1], joint.loglik, design_effect, critical_value)
    for other in (*given, joint):
        if bounds[0] <= (kappa := other.point.kappa) <= bounds[1]:
            profile.fits[kappa] = other
    tracer = _Tracer(joint, profile)
    with np.errstate(all="ignore"):
        lower, upper = (tracer.trace(bound) for bound in bounds)
    fits = {
        kappa: given.get(each) or viewed_as(fit, each)
        for kappa, each in sorted(profile.fits.items())
    }
    return replace(profile, fits=fits, lower=lower, upper=upper)


class _Tracer:
    """Adds fits to a profile, from the estimate outward.

    It works with the root of the likelihood ratio, which is nearly linear on either side of a peak.
    """

    def __init__(self, fit: Fit, profile: Profile) -> None:
        self.fit, self.profile, self.fits = fit, profile, profile.fits
        self.local = LocalSearch(fit.likelihood)
        self.settings = self.local.settings
        self.centre = float(np.clip(fit.point.kappa, *kappa_bounds(fit.family)))
        self.critical = np.sqrt(profile.critical_value)

    def trace(self, bound: float) -> float:
        """Fit the grid from the estimate to this bound, and return the interval's end that way."""
        if self.centre not in self.fits:
            self._add(self.centre, self.fit)
        end = bound if bound < np.inf else max(self.settings.largest_kappa, self.centre)
        low, high = sorted((self.centre, end))
        powers = 10.0 ** np.arange(np.ceil(np.log10(low)), np.log10(high))
        grid = {kappa for kappa in (*powers.tolist(), end, *self.fits) if low <= kappa <= high}
        path: list[float] = []
        for kappa in sorted(grid, reverse=bound < self.centre):
            # So far out the fits are slow, and those of the limit in all but name. They are left
            # out once the profile is well outside the interval.
            near_zero = kappa < self.settings.smoothing_kappas[0]
            near_infinity = bound == np.inf and kappa > 100 * self.centre
            if path and (near_zero or near_infinity) and self._root(path[-1]) > 2 * self.critical:
                break
            if kappa not in self.fits:
                self._add(kappa, self.fits[path[-1]])
            path.append(kappa)
        inside = [index for index, kappa in enumerate(path) if self._root(kappa) < self.critical]
        last = max(inside, default=0)
        if last + 1 < len(path):
            return self._crossing(path[last], path[last + 1])
        return bound if path[last] == end else path[last]

    def _crossing(self, inside: float, outside: float) -> float:
        """Where the profile leaves the interval, by regula falsi in log κ."""
        # From an estimate on a bound, it is the ratio itself that is nearly linear.
        power = 2 if self.fit.status[kappa_index(self.fit.family)] == "bound" else 1
        most = self.settings.profile_refinements
        for attempt in range(most + 1):
            near, far = self._root(inside), self._root(outside)
            share = np.clip((self.critical**power - near**power) / (far**power - near**power), 0, 1)
            miss = min(self.critical - near, far - self.critical)
            if attempt == most or miss < self.settings.profile_end_tolerance:
                break
            # A convex profile would keep one end for ever, so later tries lean to the middle.
            share = np.clip(share, 0.05 * attempt, 1 - 0.05 * attempt)
            kappa = float(inside * (outside / inside) ** share)
            self._add(kappa, self.fits[inside])
            if self._root(kappa) < self.critical:
                inside = kappa
            else:
                outside = kappa
        return float(inside * (outside / inside) ** share)

    def _root(self, kappa: float) -> float:
        return float(np.sqrt(max(self.profile.likelihood_ratio(self.fits[kappa]), 0)))

    def _add(self, kappa: float, origin: Fit) -> None:
        """Follow a fit and its mirror to this κ."""
        local, likelihood = self.local, self.local.at_kappa(kappa)
        tolerance = self.settings.profile_tolerance

        def followed(fit: Fit) -> Maximum:
            point = follow(local, fit.point, kappa).point
            return local.run(likelihood, point.theta, point.log_singles, tolerance)

        first = followed(origin)
        found: Branches = (first, None)
        if local.family.two_sided and (image := exact_mirror(local, first.point)):
            found = in_order(local, first, replace(first, point=image))
        elif origin.mirror:
            found = in_order(local, first, followed(origin.mirror))
        best = fit_at(found, likelihood, origin._estimate.samplings, origin.method)
        self.fits[kappa] = best
        _log.info("κ = %.4g: log-likelihood %.2f", kappa, best.loglik)
