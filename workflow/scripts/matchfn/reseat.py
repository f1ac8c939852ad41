"""Moves of one ETU indicator at a time, between maxima that Newton's method cannot cross.

In its own lead, an indicator's likelihood has a maximum for each way to part its cells between
the two sides, and a plateau at either end. A scan with the singles held finds the best.
"""

from typing import Any

import numpy as np
from scipy import sparse

from matchfn.bargaining import ETU
from matchfn.checks import Array
from matchfn.likelihood import Point
from matchfn.starts import Starts

_KINK_QUANTILES = np.array([0.002, 0.01, 0.03, *np.linspace(0.07, 0.93, 13), 0.97, 0.99, 0.998])

# The cells that an indicator covers, and its coefficients on the basis.
Indicator = tuple[Any, Array]


def indicators(starts: Starts) -> list[Indicator]:
    """The basis's 0-1 columns, and the reference level that each run of disjoint ones omits."""
    columns = sparse.csc_array(starts.basis.matrix)
    cells, width = columns.shape
    found: list[Indicator] = []
    runs = [(np.zeros(cells, dtype=bool), starts.constant.copy())]
    for column, unit in enumerate(np.eye(width)):
        span = slice(*columns.indptr[column : column + 2])
        if np.all(columns.data[span] == 1):
            members = columns.indices[span]
            found.append((members, unit))
            if runs[-1][0][members].any():
                runs.append((np.zeros(cells, dtype=bool), starts.constant.copy()))
            runs[-1][0][members] = True
            runs[-1][1][column] -= 1
    if starts.moments(starts.constant)[1] < 1e-6:
        found += [(np.flatnonzero(~covered), rest) for covered, rest in runs]
    # Large ones are costly to scan, and too tied to the others to move alone.
    return [each for each in found if len(each[0]) <= cells / 4]


def reseated(
    point: Point, marriages: Array, among: list[Indicator], worthwhile: float
) -> Array | None:
    """θ with each indicator's kink at its best place, or None if each is there already."""
    model: Any = point.system.model
    u, v = point.system.arguments(point.log_singles)
    leads, couples = (model.alpha + u - model.gamma - v).ravel(), point.couples.flatten()
    bare, theta = ETU(0.0, 0.0, model.kappa), point.theta.copy()
    # The slack side still takes κ·exp(−|lead| / κ) off log M, so at large κ it matters further out.
    beyond = model.kappa * np.arange(2, 3 + max(np.log(model.kappa), 0) * 1.5)
    for members, coefficients in among:
        cells = members[couples[members] > 0]
        if len(cells) < 2:
            continue
        lead, shares = leads[cells], couples[cells] / couples[cells].sum()
        order = np.argsort(lead)
        kinks = lead[order][np.searchsorted(np.cumsum(shares[order]), _KINK_QUANTILES)]
        shifts = -np.concatenate([[0], kinks, lead.min() - beyond, lead.max() + beyond])
        moved = (lead + shifts[:, None]) / 2
        changes = bare.log_couples(moved, -moved)
        changes -= changes[0].copy()
        # The level keeps the indicator's total of marriages.
        peaks = changes.max(axis=1)
        levels = -peaks - np.log(np.exp(changes - peaks[:, None]) @ shares)
        gains = (changes + levels[:, None]) @ marriages[cells]
        best = np.argmax(gains)
        if gains[best] > worthwhile:
            theta += np.outer(
                levels[best] + shifts[best] * np.array([0.5, -0.5]), coefficients
            ).flat
            leads[cells] += shifts[best]
            couples[cells] *= np.exp(changes[best] + levels[best])
    return None if np.array_equal(theta, point.theta) else theta
