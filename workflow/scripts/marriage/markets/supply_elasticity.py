"""The men's elasticity from the markets' supplies alone, with and without trends in age."""

import math
import warnings
from collections.abc import Hashable
from itertools import product

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.arrays import Floats
from marriage.results.frame import PARAMETER_FREE, long_frame
from marriage.study.markets import Study
from marriage.study.tables import trait_steps
from marriage.study.timeline import Timeline
from marriage.study.traits import AGE_WORDS, Trait

# Neighbouring periods have much the same tastes, so they are left out together. In simulations of
# persistent tastes, more runs than this gave intervals that were too narrow.
RUNS = 4
_DEGREE = 3


def elasticity_rows(study: Study) -> pd.DataFrame:
    """Rows of the frame of results. `trait` is that of any trends, and `outcome` the method."""
    age, rows = _age(study), []
    for instrumented, trait in product((False, True), [None, age] if age else [None]):
        outcome = "instrumented" if instrumented else "likelihood"
        about = {"outcome": outcome, "trait": trait and trait.name}
        rows.append(
            about | _estimate(study, _trends(study, trait) if trait else None, instrumented)
        )
    about = {"model": PARAMETER_FREE, "branch": "best", "measure": "men_elasticity"}
    return long_frame([pd.DataFrame(rows)], analysis="supply_elasticity", **about)


def runs_of_periods(timeline: Timeline) -> dict[str, Hashable]:
    """Each market's cluster: its place, cut into runs of periods if the places are few."""
    cuts = math.ceil(RUNS / len(timeline.places))
    return {
        market.name: (place, step * min(cuts, len(markets)) // len(markets))
        for place, markets in timeline.places.items()
        for step, market in enumerate(markets)
    }


def _estimate(study: Study, trends: Floats | None, instrumented: bool) -> dict[str, object]:
    clusters = runs_of_periods(study.time) if study.time else None
    try:
        with warnings.catch_warnings(record=True, action="always") as raised:
            found = mf.supply_elasticity(
                study.markets, trends=trends, clusters=clusters, instrumented=instrumented
            )
    except mf.MatchfnError as error:
        return {"identified": False, "note": str(error)}
    doubts = [str(each.message) for each in raised if each.category is mf.IdentificationWarning]
    numbers = {key: getattr(found, key) for key in ("estimate", "se", "lower", "upper")}
    note = doubts[0] if doubts else found.no_interval_reason
    return numbers | {"identified": not doubts, "note": note}


def _age(study: Study) -> Trait | None:
    """The first trait that is called age, has an order, and varies in both sexes."""
    for trait in study.traits:
        varies = all(types[trait.name].nunique() > 1 for types in (study.men, study.women))
        if varies and trait.kind != "unordered" and AGE_WORDS.search(trait.name):
            return trait
    return None


def _trends(study: Study, age: Trait) -> Floats:
    """A cubic in the spouses' mean log age, or where ages are bands, in their mean band."""
    his, hers = (trait_steps(types[age.name], age) for types in (study.men, study.women))
    if age.kind == "numeric" and min(his.min(), hers.min()) > 0:
        his, hers = np.log(his), np.log(hers)
    mean = (his[:, None] + hers) / 2
    return (mean - mean.mean())[..., None] ** np.arange(1, _DEGREE + 1)
