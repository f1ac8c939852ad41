"""The observed change from the first market to each later one, due to supplies and to surplus."""

from typing import Any

import pandas as pd

from marriage.counterfactuals.groups import Groups
from marriage.markets.transfer import people, share_left_out, transferable


def decompose(groups: Groups, fit: Any) -> dict[str, pd.DataFrame]:
    """A row for each group in each later market. docs/several_markets.md defines the columns."""
    (first, *later), tables = fit.markets, {}
    for name in later:
        parts = mirrored = _parts(groups, fit.markets[first], fit.markets[name])
        if fit.mirror:
            mirrored = _parts(groups, fit.mirror.markets[first], fit.mirror.markets[name])
        parts |= {f"{key}_mirror": mirrored[key] for key in ("supplies", "surplus", "identified")}
        tables[name] = groups.keys.assign(**parts)
    return tables


def _parts(groups: Groups, first: Any, later: Any) -> dict[str, Any]:
    change = groups.sums(later.observed.couples - first.observed.couples)
    _, men, women = transferable(first, later.observed)
    moved = first.effect(men, women, groups=groups.members)
    growth = people(later.observed) / people(first.observed)
    scaled = first.counterfactual(growth * first.observed.men, growth * first.observed.women)
    moved_back, _, _ = transferable(later, first.observed)
    return {
        "change": change,
        "supplies": moved.change,
        "surplus": change - moved.change,
        "supplies_size": groups.sums(scaled.couples - first.matching.couples),
        "surplus_misfit": change - groups.sums(later.matching.couples - first.matching.couples),
        "supplies_reversed": groups.sums(later.matching.couples - moved_back),
        "identified": moved.identified,
        "left_out": share_left_out(later.observed, men, women),
    }
