"""The test of Wald (1943), of linear restrictions on the parameters."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy import linalg
from scipy.special import chdtrc

from matchfn._checks import Array, Indices
from matchfn._printing import Display, Printed, figure, p_figure
from matchfn.errors import InputError
from matchfn.inference.covariance import Inference
from matchfn.inference.restrictions import Restriction

_WITHOUT_VARIANCE = {
    "infinite": "has no finite estimate: leave it out, or merge its cells with others",
    "bound": "is on its bound, where a Wald test does not hold: leave it out",
}


@dataclass(frozen=True, eq=False, repr=False)
class WaldTest(Printed):
    """A test of linear restrictions on the parameters, as `Fit.test` returns it.

    Attributes
    ----------
    statistic : float
        If the restrictions hold, it is χ² in large samples.
    df : int
        Its degrees of freedom: the number of restrictions that do not follow from the others.
    p_value : float
        The chance of a larger statistic, if they hold.
    restrictions : list of str
        Each one as it was read.
    difference, se : ndarray
        Each one's left side less its right side at the estimate, and the standard error of that.
    """

    statistic: float
    df: int
    p_value: float
    restrictions: list[str]
    difference: Array
    se: Array

    def _display(self) -> Display:
        rows = zip(self.restrictions, self.difference, self.se, strict=True)
        return Display(
            f"Wald test: statistic {figure(self.statistic)}, df {self.df}, "
            f"p-value {p_figure(self.p_value)}",
            header=["", "difference", "se"],
            rows=[[text, figure(difference), figure(se)] for text, difference, se in rows],
        )


def wald_test(
    restrictions: Sequence[Restriction],
    names: Sequence[str],
    place: Indices,
    inference: Inference,
) -> WaldTest:
    """The restrictions are on the parameters with these `names`, at this `place` in θ."""
    identification, texts = inference.identification, [each.text for each in restrictions]
    weights = np.zeros((len(restrictions), len(inference.point.theta)))
    weights[:, place] = [each.weights for each in restrictions]
    values = np.array([each.value for each in restrictions])
    status = [identification.status[index] for index in place]
    for text, row in zip(texts, weights, strict=True):
        used = {names[i]: status[i] for i in np.flatnonzero(row[place]).tolist()}
        for name, kind in used.items():
            if kind in _WITHOUT_VARIANCE:
                raise InputError(f"{text!r} cannot be tested, as {name} {_WITHOUT_VARIANCE[kind]}")
        if not identification.determines(row[None]):
            raise _undetermined(repr(text), [n for n, s in used.items() if s != "estimated"])
    kept = _independent(weights, values)
    if not identification.determines(weights[kept]):
        raise _undetermined("some combination of these restrictions", [])
    # An infinite coefficient has no weight by now, and must not make 0·∞ of it.
    theta = np.where(weights.any(axis=0), inference.point.theta, 0)
    difference, covariance = weights @ theta - values, inference.variance(weights.T, {}, {})
    se = np.sqrt(np.diag(covariance))
    z, correlation = (difference / se)[kept], (covariance / np.outer(se, se))[np.ix_(kept, kept)]
    statistic, df = float(z @ np.linalg.solve(correlation, z)), len(kept)
    return WaldTest(statistic, df, float(chdtrc(df, statistic)), texts, difference, se)


def _independent(weights: Array, values: Array) -> Indices:
    """Restrictions from which the others follow."""
    # Parameters come in any unit, and restrictions in any multiple.
    weights = weights[:, weights.any(axis=0)]
    weights = weights / np.abs(weights).max(axis=0)
    lengths = np.linalg.norm(weights, axis=1)
    weights, values = weights / lengths[:, None], values / lengths
    triangle, order = linalg.qr(weights.T, mode="r", pivoting=True)
    kept = np.sort(order[: (np.abs(np.diag(triangle)) > 1e-10).sum()])
    implied = weights @ np.linalg.lstsq(weights[kept], values[kept], rcond=None)[0]
    if np.abs(implied - values).max() > 1e-8 * np.abs(values).max():
        raise InputError("the restrictions contradict each other: drop one, or test them apart")
    return kept


def _undetermined(what: str, names: Sequence[str]) -> InputError:
    free = f", since they leave {', '.join(names[:3])} free" if names else ""
    return InputError(
        f"the data do not determine {what}{free}: test parameters whose status is 'estimated', or "
        "drop the terms that repeat others and estimate again"
    )
