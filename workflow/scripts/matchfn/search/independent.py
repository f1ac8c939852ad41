"""The independent starts of a model with two sides: the TU fit, each time with another gap."""

from functools import partial
from itertools import islice

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.models.cobb_douglas import TU
from matchfn.search.continuation import follow
from matchfn.search.initial_gaps import one_sided_gaps, random_gaps
from matchfn.search.local import LocalSearch, Maximum
from matchfn.search.multistart import Attempt, Multistart
from matchfn.search.pool import Pool


def independent_starts(multistart: Multistart, pool: Pool, random_starts: int) -> Pool:
    """Three fixed starts, two on either side of the diagonal, and random ones; and mirrors."""
    local, settings = multistart.local, multistart.settings
    likelihood, kappa = pool.likelihood, pool.kappa
    of_tu = local.likelihood.of(likelihood.family.as_kind(TU))
    tu = local.run(of_tu, local.starts.from_data(of_tu), tolerance=settings.fine_tolerance).point

    def start(pool: Pool, name: str, first: Likelihood, gap: Array | float) -> Pool:
        theta = local.starts.with_gap(first, tu, gap)
        attempt = partial(_search_by_way_of, local, pool, first, theta, tu)
        return _run_with_mirror(multistart, pool, name, attempt)

    width = 1.0 if np.isnan(kappa) else max(kappa, settings.least_start_width)
    pool = start(pool, "α = γ", likelihood, tu.log_sex_ratio)
    pool = start(pool, "women bind", likelihood, settings.binding_gap * width)
    pool = start(pool, "men bind", likelihood, -settings.binding_gap * width)

    count = random_starts // settings.independent_divisor
    first, random_count = likelihood, count
    if kappa < settings.rugged_kappa:
        # At so small a κ a gap cannot find its shape, so the random ones set out from a larger.
        first, width = local.at_kappa(settings.rugged_kappa), settings.rugged_kappa
    elif kappa == settings.rugged_kappa:
        # The one-sided gaps do not help here, so the random ones get their time.
        random_count = 2 * count
    elif count:
        for name, gap in one_sided_gaps(local):
            pool = start(pool, name, likelihood, width * gap)

    gaps = random_gaps(local, multistart.factors, multistart.rng)
    for number, gap in enumerate(islice(gaps, random_count), start=1):
        # A few starts can agree on a poor maximum, so a longer search asks for more of them.
        if pool.agreeing(local.resolution) > max(settings.agreement, count):
            break
        pool = start(pool, f"seeded start {number}", first, width * gap)
    return pool


def _search_by_way_of(
    local: LocalSearch, pool: Pool, first: Likelihood, theta: Array, near: Point, rival: float
) -> Maximum:
    """Search from θ in the `first` likelihood, and follow the maximum on to the pool's κ."""
    theta, guess = local.fit_surpluses(first, theta, near.log_singles)
    if first is pool.likelihood:
        return local.run(first, theta, guess, rival=rival)
    point = local.run(first, theta, guess, steps=local.settings.shaping_steps).point
    if pool.kappa < point.kappa / local.settings.near_factor:
        point = follow(local, point, np.sqrt(pool.kappa * point.kappa), rival).point
    return follow(local, point, pool.kappa, rival)


def _run_with_mirror(multistart: Multistart, pool: Pool, name: str, attempt: Attempt) -> Pool:
    """Run a start, and then one from the mirror image of its maximum, if that may be new."""
    local, settings = multistart.local, multistart.settings
    known = pool.maxima
    pool, found = multistart.run(pool, name, "independent", attempt)
    if found is None:
        return pool
    point, margin = found.point, local.margin(pool.best)
    if not found.converged and point.value < pool.best.value - settings.hopeless_factor * margin:
        return pool
    for other in known:
        if (
            abs(point.value - other.value) < margin
            and abs(point.men_elasticity - other.men_elasticity) <= settings.other_elasticity
        ):
            return pool  # Much the same maximum has been mirrored.
    theta = local.starts.mirror(point)
    if abs(pool.likelihood.at(theta, point.log_singles).value - point.value) < local.resolution:
        return pool  # The image fits as well already, so a search would gain nothing.

    def from_image(rival: float) -> Maximum:
        return local.run(pool.likelihood, theta, point.log_singles, rival=rival)

    return multistart.run(pool, f"mirror of {name}", "independent", from_image)[0]
