"""The scales and the nests that the heteroskedastic and nested logits get from a study's traits."""

from typing import Any

import numpy as np
import pandas as pd

from marriage.study.groups import MOST_LEVELS, grouping_trait
from marriage.study.partition import Grouping, by_levels, coarse
from marriage.study.tables import StudyTables, trait_steps
from marriage.study.traits import Trait


def scale_bases(tables: StudyTables) -> dict[str, pd.DataFrame]:
    """Log scales that are linear in each trait. The mean man's is 0, which fixes the unit."""
    his, hers = (_centred_terms(types, tables.traits) for types in (tables.men, tables.women))
    hers.insert(0, "constant", 1.0)
    return {"log_sigma": his, "log_tau": hers}


def nests(tables: StudyTables) -> dict[str, Any]:
    """Each side's nests, with a free parameter for each that has two types or more."""
    fields: dict[str, Any] = {}
    for people, types, name in (("men", tables.men, "delta"), ("women", tables.women, "rho")):
        grouping = _nests_of(types, tables.traits)
        labels = np.array(grouping.labels)[grouping.codes]
        sizes = pd.Series(types["available"].to_numpy() > 0).groupby(labels).sum()
        fields |= {f"{people}_nests": labels, name: [None if n > 1 else 1.0 for n in sizes]}
    return fields


def _centred_terms(types: pd.DataFrame, traits: tuple[Trait, ...]) -> pd.DataFrame:
    terms = {}
    for trait in _varied(types, traits):
        if trait.kind == "unordered":
            groups = _few(types, trait)
            for code in range(1, len(groups)):
                terms[f"{trait.name} {groups.labels[code]}"] = (groups.codes == code).astype(float)
        else:
            terms[trait.name] = trait_steps(types[trait.name], trait)
    table = pd.DataFrame(terms, index=types.index)
    return table - types["available"] @ table / types["available"].sum()


def _nests_of(types: pd.DataFrame, traits: tuple[Trait, ...]) -> Grouping:
    """Table 5's groups, or else another trait's levels or bands, or else one nest."""
    first = grouping_trait(traits)
    for trait in sorted(_varied(types, traits), key=lambda trait: trait is not first):
        if len(groups := _few(types, trait)) < len(types):
            return groups
    return Grouping("type", ["all"], np.zeros(len(types), dtype=np.intp))


def _varied(types: pd.DataFrame, traits: tuple[Trait, ...]) -> list[Trait]:
    return [trait for trait in traits if types[trait.name].nunique() > 1]


def _few(types: pd.DataFrame, trait: Trait) -> Grouping:
    levels, weights = by_levels(types, trait), types["available"].to_numpy(dtype=float)
    return levels if len(levels) <= MOST_LEVELS else coarse(levels, weights, trait.kind)
