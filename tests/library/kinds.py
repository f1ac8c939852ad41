"""One small fit of each kind."""

from functools import cache

import numpy as np
import pandas as pd

import matchfn as mf
from library.simulated import BASIS, MEN, NOISY, THETA, WOMEN, sampled

KINDS = ["alone", "dict of one", "joint", "market of a joint fit", "couples only"]
WITH_SINGLES = KINDS[:-1]
ETU = mf.ETU.linear(BASIS, kappa=None).named(["constant", "product", "gap"])


def labelled(matching, first_age=0):
    x, y = np.indices(matching.couples.shape).reshape(2, -1) + first_age
    singles = {"sex": ["male"] * 5 + ["female"] * 4, "age": first_age + np.r_[:5, :4]}
    return mf.Market.from_frames(
        pd.DataFrame(singles | {"available": np.append(matching.men, matching.women)}),
        pd.DataFrame({"husband_age": x, "wife_age": y, "marriages": matching.couples.ravel()}),
    )


FIRST = labelled(NOISY)
SECOND = labelled(sampled(mf.solve(ETU.model(THETA), MEN[::-1], 0.6 * WOMEN), 1), first_age=1)


@cache
def fit_of(kind):
    if kind == "couples only":
        return mf.estimate(FIRST, mf.TU.linear(BASIS[..., 1:]), singles=False)
    if kind == "market of a joint fit":
        return fit_of("joint").markets["b"]
    if kind == "joint":
        return mf.estimate({"a": FIRST, "b": SECOND}, ETU, own=["constant"], start=THETA)
    return mf.estimate(FIRST if kind == "alone" else {"a": FIRST}, ETU, start=THETA)
