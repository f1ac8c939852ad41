"""The edge of a plateau of the likelihood, where a side that did not bind is about to."""

from dataclasses import replace

import numpy as np
from scipy import linalg

from matchfn._checks import Array
from matchfn.errors import InputError
from matchfn.fit import Fit
from matchfn.joint import as_joint, viewed_as
from matchfn.models.basis import BasisMatrix

# A cell with less slack than this is at a kink.
_KINK = 2e-3
# A plateau that holds a smaller share of the marriages cannot move their total.
_SLIGHT = 1e-3
# The shares of the way to the edge that are tried.
_SHARES = (1.0, 0.9, 0.7, 0.4)


def plateau_edge(fit: Fit, loss: float) -> Fit | None:
    r"""A fit that is nearly as likely, in which the side that does not bind has the least slack.

    Where women bind, the data say only that α is high enough, and the estimate may lie anywhere on
    that plateau. Standard errors are local and miss this, but with fewer men it decides when they
    start to bind. So this lowers α where men have slack, and leaves it where they have none:

    .. math:: \min_\alpha \sum_{xy} \mu_{xy}\, \alpha_{xy} \quad \text{subject to} \quad
              \alpha_{xy} + \log \mu_{x0} \ge \gamma_{xy} + \log \mu_{0y} + m,

    and likewise γ. The margin m grows with κ. This is one corner of the plateau, and others may
    give yet other answers.

    Parameters
    ----------
    fit : Fit
        Of any model. Only one with two sides has such a plateau.
    loss : float
        Of log-likelihood, over all markets: for a 95% interval, 1.92 times the design effect.

    Returns
    -------
    Fit or None
        It is no maximum, so use its counterfactuals and not its standard errors. None if there is
        no such plateau.

    Examples
    --------
    A fifth of the women marry, and any α above −2.2 explains that. At α = 0, men never bind.

    >>> import numpy as np
    >>> import matchfn as mf
    >>> observed = mf.Matching([[100]], [900], [400])
    >>> fit = mf.evaluate(observed, mf.NTU.linear(np.ones((1, 1, 1))), [0, np.log(1 / 4)])
    >>> edge = mf.plateau_edge(fit, loss=1.92)
    >>> [round(each.counterfactual([500], [500]).couples.sum()) for each in (fit, edge)]
    [100, 50]
    """
    if not loss > 0:
        raise InputError(f"loss is {loss}: give a positive one, such as 1.92")
    joint = as_joint(fit)
    if not fit.family.two_sided:
        return None
    point, family, couples = joint.point, joint.family, joint.point.couples
    # The slack at which the smoothing of the kink takes about the `loss` from all the marriages.
    width = np.nan_to_num(point.kappa, nan=1.0)
    margin = _KINK + width * np.log(max(width**2 * couples.sum() / loss, 10)) / 2
    move = np.zeros(family.size)
    for name, sign in zip(family.linear, (1, -1), strict=True):
        slack = sign * point.utility_gap - margin
        move[family.blocks[name]] = _lowered(family.basis_of(name), slack, couples)
    if not move.any():
        return None
    for share in _SHARES:
        with np.errstate(all="ignore"):
            edge = joint.likelihood.solved(point.theta + share * move, point.log_singles)
        if edge and edge.value >= point.value - loss:
            moved = replace(joint, point=edge, mirror=None, maxima=())
            return viewed_as(fit, replace(moved, message="on a plateau's edge"))
    return None


def _lowered(basis: BasisMatrix, slack: Array, couples: Array) -> Array | float:
    """The change of one side's coefficients that takes up the most slack, by linear programming."""
    loose = (couples > 0) & (slack > 0)
    if couples[loose].sum() < _SLIGHT * couples.sum():
        return 0.0
    # The directions that move no cell in which this side binds.
    scale = 1 / np.where(basis.reach > 0, basis.reach, np.inf)
    moments = basis.cross(((couples > 0) & ~loose).astype(float), basis)
    values, vectors = linalg.eigh(scale[:, None] * moments * scale)
    free = scale[:, None] * vectors[:, values <= 1e-12 * values[-1]]
    moves = basis.matrix[np.flatnonzero(loose)] @ free
    # Rounding must not pass for a constraint, or for a direction that moves a cell.
    moves[np.abs(moves) < 1e-8] = 0
    rows, columns = moves.any(axis=1), moves.any(axis=0)
    shares, moves = couples[loose][rows] / couples.sum(), moves[np.ix_(rows, columns)]
    if shares.sum() < _SLIGHT:
        return 0.0
    from scipy.optimize import linprog  # Slow to import, and seldom needed.

    found = linprog(shares @ moves, A_ub=-moves, b_ub=slack[loose][rows], bounds=(None, None))
    return free[:, columns] @ found.x if found.success else 0.0
