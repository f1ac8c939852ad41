"""The other branch of a model with two sides: the maximum in which the sexes' roles are swapped."""

from dataclasses import replace

import numpy as np

from matchfn.likelihood.point import Point
from matchfn.search.continuation import follow, settle, smooth_kappa
from matchfn.search.local import LocalSearch, Maximum
from matchfn.search.multistart import Multistart

# A maximum, and the one on the other branch if the model has two.
Branches = tuple[Maximum, Maximum | None]


def mirror(multistart: Multistart, found: Maximum) -> Maximum:
    """The maximum that is nearest to this one's mirror image."""
    local, point = multistart.local, found.point
    family, settings = local.family, local.settings
    if image := exact_mirror(local, point):
        return replace(found, point=image, steps=0)
    theta, tolerance = local.starts.mirror(point), settings.fine_tolerance
    if family.continuation and point.kappa < family.continuation.easy[0]:
        # Among kinks the search would stop at once, so it goes by way of an easy κ.
        easy = local.at_kappa(family.continuation.easy[0])
        smooth = local.run(easy, local.starts.mirror(point, easy.family), point.log_singles).point
        if point.value - smooth.value > settings.mirror_ruled_out * local.likelihood.total:
            tolerance = settings.rough_tolerance
        back = multistart.quenched(follow(local, smooth, smooth_kappa(local, point.kappa))).point
        surpluses = slice(family.blocks[family.linear[-1]].stop)
        theta[surpluses] = local.starts.converted(family, back)[surpluses]
    return settle(local, theta, point.log_singles, tolerance)


def exact_mirror(local: LocalSearch, point: Point) -> Point | None:
    """The mirror image, if it has the very same couples, as when the basis spans u − v."""
    image = local.likelihood.of(point.family).solved(local.starts.mirror(point), point.log_singles)
    if image is not None and np.allclose(image.couples, point.couples, rtol=1e-7, atol=0):
        return image
    return None


def in_order(local: LocalSearch, first: Maximum, second: Maximum) -> Branches:
    """The higher first; or of two that tie, the one in which men bind more."""
    advantage = second.point.value - first.point.value
    if abs(advantage) < local.settings.mirror_tie * local.likelihood.total:
        # The data cannot choose, so a convention does, and the result is reproducible.
        advantage = second.point.men_elasticity - first.point.men_elasticity
    return (second, first) if advantage > 0 else (first, second)
