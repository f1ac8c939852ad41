"""Where the men's elasticity is highest and lowest, which its average can hide."""

from collections.abc import Iterator
from typing import Any

import numpy as np

import matchfn as mf
from marriage.arrays import Floats
from marriage.study.groups import MOST_LEVELS
from marriage.study.partition import by_levels, coarse
from marriage.study.tables import StudyTables

# Of the marriages, for a group of husbands to be named.
_LEAST_SHARE = 0.05


def elasticity_extremes(tables: StudyTables, fit: mf.Fit) -> dict[str, Any]:
    """For summary.json: the two groups of husbands that differ most, along any one trait."""
    if len(tables.names) == 1 or fit.mirror is None:
        return {}
    pairs = [
        sorted(groups, key=lambda group: group["men_elasticity"])
        for groups in _by_trait(tables, fit, fit.mirror)
        if len(groups) > 1
    ]
    if not pairs:
        return {}
    widest = max(pairs, key=lambda p: p[-1]["men_elasticity"] - p[0]["men_elasticity"])
    return {"men_elasticity_extremes": [widest[0], widest[-1]]}


def _by_trait(tables: StudyTables, fit: mf.Fit, mirror: mf.Fit) -> Iterator[list[dict[str, Any]]]:
    (couples, weighted), (mirror_couples, mirror_weighted) = (
        _by_husband(branch) for branch in (fit, mirror)
    )
    for trait in tables.traits:
        if tables.men[trait.name].isna().any():
            continue
        grouping = by_levels(tables.men, trait)
        if len(grouping) > MOST_LEVELS:
            grouping = coarse(grouping, couples, trait.kind)
        masks = {label: grouping.codes == code for code, label in enumerate(grouping.labels)}
        yield [
            {
                "trait": trait.name,
                "husband": label,
                "men_elasticity": weighted[mask].sum() / couples[mask].sum(),
                "men_elasticity_mirror": mirror_weighted[mask].sum() / mirror_couples[mask].sum(),
            }
            for label, mask in masks.items()
            if couples[mask].sum() >= _LEAST_SHARE * couples.sum()
        ]


def _by_husband(fit: mf.Fit) -> tuple[Floats, Floats]:
    """Each type of man's fitted marriages, plain and weighted by their elasticities."""
    couples = np.array([market.matching.couples for market in fit.markets.values()])
    weighted = couples * fit.point.men_elasticities.reshape(couples.shape)
    return couples.sum(axis=(0, 2)), weighted.sum(axis=(0, 2))
