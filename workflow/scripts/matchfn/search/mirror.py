"""The other branch of a model with two sides: the maximum in which the sexes' roles are swapped."""

from dataclasses import replace

import numpy as np

from matchfn.likelihood.point import Point
from matchfn.search.continuation import SMOOTHING, carry, settle
from matchfn.search.local import FINE, ROUGH, LocalSearch, Maximum

# Two log-likelihoods are equal within this share of the number of households.
_TIE = 1e-10
# A mirror that is lower by this share needs only the rough accuracy, 3,000 times less.
_RULED_OUT = 1e-4

# A maximum, and the one on the other branch if the model has two.
Branches = tuple[Maximum, Maximum | None]


def mirror(local: LocalSearch, found: Maximum, tolerance: float = FINE) -> Maximum:
    point, along, starts = found.point, local.family.continuation, local.starts
    if image := exact_mirror(local, point):
        return replace(found, point=image, steps=0)
    theta, position = starts.mirror(point), point.kappa
    if along and position < along.easy[0]:
        # Among kinks the search would stop at once.
        likelihood = local.along(along.easy[0])
        far = local.run(
            likelihood, starts.mirror(point, likelihood.family), point.log_singles
        ).point
        # Its last digits cost hundreds of steps there, and matter only if it may be a rival.
        if point.value - far.value > _RULED_OUT * local.likelihood.total:
            tolerance = ROUGH
        back = starts.converted(local.family, carry(local, far, position or SMOOTHING[0]).point)
        surpluses = slice(local.family.blocks[local.family.linear[-1]].stop)
        theta[surpluses] = back[surpluses]
    return settle(local, theta, point.log_singles, tolerance)


def exact_mirror(local: LocalSearch, point: Point) -> Point | None:
    """The mirror, if it has the very same couples, as when the basis spans u − v."""
    image = local.likelihood.of(point.family).solved(local.starts.mirror(point), point.log_singles)
    same = image and np.allclose(image.couples, point.couples, rtol=1e-7, atol=0)
    return image if same else None


def in_order(first: Maximum, second: Maximum, households: float) -> Branches:
    gap = second.point.value - first.point.value
    if abs(gap) < _TIE * households:
        # The data cannot choose, so a convention does, and the result is reproducible.
        gap = second.point.men_elasticity - first.point.men_elasticity
    return (second, first) if gap > 0 else (first, second)
