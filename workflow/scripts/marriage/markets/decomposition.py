"""The observed change from a first market to each later one, due to supplies and to surplus."""

from collections.abc import Mapping

import pandas as pd

import matchfn as mf
from marriage.counterfactuals.groups import Groups
from marriage.counterfactuals.intervals import half_width
from marriage.counterfactuals.measures import as_rates, people_groups
from marriage.fitting.branches import branches_of, remarks
from marriage.markets.transfer import people, share_left_out, transferable, transferred
from marriage.results.frame import long_frame
from marriage.study.tables import StudyTables


def decompose(tables: StudyTables, model: str, fit: mf.Fit) -> pd.DataFrame:
    """Rows on each group in each later market. docs/several_markets.md defines the measures."""
    groups = Groups.of_table5(tables)
    parts = [
        _parts(groups, each.markets[first], each.markets[name]).assign(market=name, branch=branch)
        for first, name in _comparisons(tables)
        for branch, each in branches_of(fit).items()
    ]
    return long_frame(parts, analysis="decomposition", model=model, **remarks(fit))


def decompose_rates(
    tables: StudyTables, model: str, fit: mf.Fit, freedom: int | None = None
) -> pd.DataFrame:
    """The same for each group of people's rate. `freedom` is an estimated dispersion's."""
    keys, members = people_groups(tables)
    members, parts = members[:, : sum(tables.shape)], []
    for first, name in _comparisons(tables):
        for branch, each in branches_of(fit).items():
            found = mf.decompose_rates(each, first, name, groups=members)
            parts.append(_outcomes(keys, found).assign(market=name, branch=branch))
    rows = pd.concat(parts, ignore_index=True)
    half = half_width(rows["se"], freedom)
    rows = as_rates(rows.assign(lower=rows["estimate"] - half, upper=rows["estimate"] + half))
    return long_frame([rows], analysis="decomposition_rates", model=model, **remarks(fit))


def _comparisons(tables: StudyTables) -> list[tuple[str, str]]:
    pairs = [(tables.first_of(name), name) for name in tables.names]
    return [(first, name) for first, name in pairs if first != name]


def _outcomes(keys: pd.DataFrame, found: Mapping[str, mf.Estimates]) -> pd.DataFrame:
    """Each key's outcomes in turn."""
    parts = [
        keys.assign(outcome=outcome, estimate=each.value, se=each.se, identified=each.identified)
        for outcome, each in found.items()
    ]
    return pd.concat(parts).sort_index(kind="stable")


def _parts(groups: Groups, first: mf.Fit, later: mf.Fit) -> pd.DataFrame:
    change = groups.sums(later.observed.couples - first.observed.couples)
    men, women = transferable(first, later.observed.men, later.observed.women)
    moved = first.effect(men, women, groups=groups.members)
    growth = people(later.observed) / people(first.observed)
    scaled = first.counterfactual(growth * first.observed.men, growth * first.observed.women)
    moved_back = transferred(later, first.observed.men, first.observed.women).couples
    measures = {
        "change": change,
        "supplies": moved.change,
        "surplus": change - moved.change,
        "supplies_size": groups.sums(scaled.couples - first.matching.couples),
        "surplus_misfit": change - groups.sums(later.matching.couples - first.matching.couples),
        "supplies_reversed": groups.sums(later.matching.couples - moved_back),
        "left_out": share_left_out(later.observed.men, later.observed.women, men > 0, women > 0),
    }
    return pd.concat(
        groups.keys.assign(measure=name, estimate=values, identified=moved.identified)
        for name, values in measures.items()
    )
