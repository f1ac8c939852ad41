"""The independent starts of a model with two sides: the TU fit, each time with another lead."""

from functools import partial
from itertools import islice

import numpy as np

from matchfn._checks import Array
from matchfn.likelihood.households import Likelihood
from matchfn.likelihood.point import Point
from matchfn.models.cobb_douglas import TU
from matchfn.search import initial_gaps
from matchfn.search.continuation import NEAR, carry
from matchfn.search.local import FINE, Maximum
from matchfn.search.multistart import Multistart
from matchfn.search.restarts import AGREEMENT, SHARP

# One in so many `random_starts` is independent, since the restarts need the rest of the time.
_SEEDED_SHARE = 4


def independent_starts(multistart: Multistart, random_starts: int) -> None:
    local, likelihood, starts = multistart.local, multistart.likelihood, multistart.starts
    simple = local.likelihood.of(likelihood.family.as_kind(TU))
    tu = local.run(simple, starts.from_data(simple), tolerance=FINE).point
    position = likelihood.family.position(likelihood.family.start)

    def run(name: str, first: Likelihood, lead: Array | float) -> None:
        search = partial(_from, multistart, first, starts.with_gap(first, tu, lead), tu)
        multistart.run_with_mirror(name, "independent", search)

    count = random_starts // _SEEDED_SHARE
    width = 1.0 if np.isnan(position) else max(position, 0.5)
    run("α = γ", likelihood, tu.log_sex_ratio)
    run("women bind", likelihood, 2 * width)
    run("men bind", likelihood, -2 * width)
    if count and not position <= SHARP:
        for name, lead in initial_gaps.one_sided(starts, likelihood):
            run(name, likelihood, width * lead)
    # Where the bend is sharp, a lead cannot find its shape, so these set out from a softer one.
    soft, width = (local.along(SHARP), SHARP) if position < SHARP else (likelihood, width)
    # At the edge the one-sided leads do not help, so these get their time.
    seeded = initial_gaps.seeded(starts, likelihood, multistart.factors, multistart.rng)
    for index, lead in enumerate(islice(seeded, 2 * count if position == SHARP else count)):
        # A few starts can agree on a poor maximum, so a longer search asks for more of them.
        if multistart.agreeing > max(AGREEMENT, count):
            break
        run(f"seeded start {index + 1}", soft, width * lead)


def _from(
    multistart: Multistart, likelihood: Likelihood, theta: Array, near: Point, rival: float
) -> Maximum:
    """Search from θ in this likelihood, and on to the one in which the starts compete."""
    local, family = multistart.local, multistart.likelihood.family
    start = local.run_surpluses_first(likelihood, theta, near.log_singles)
    if likelihood is multistart.likelihood:
        return local.run(likelihood, *start, rival=rival)
    point, goal = local.run(likelihood, *start, most=30).point, family.position(family.start)
    if goal < point.kappa / NEAR:
        point = carry(local, point, np.sqrt(goal * point.kappa), rival).point
    return carry(local, point, goal, rival)
