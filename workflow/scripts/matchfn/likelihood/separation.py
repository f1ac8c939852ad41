"""Coefficients whose estimate is infinite, since their cells hold no marriage."""

import numpy as np

from matchfn._checks import Array, Mask
from matchfn.models.design import Design


def infinite_estimates(design: Design, counts: Array, peopled: Mask) -> Array:
    """∓∞ for each column of one sign whose cells hold people but no marriage; else zero."""
    ones = np.ones(len(counts))
    size, total = abs(design.matrix).T, design.transposed @ ones
    one_signed = np.abs(total) >= size @ ones * (1 - 1e-14)
    empty = (size @ counts == 0) & (size @ peopled.astype(float) > 0)
    return np.where(one_signed & empty, np.copysign(np.inf, -total), 0.0)
