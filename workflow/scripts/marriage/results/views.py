"""Rows of the long frame, widened to the layout of a released file.

Programs read these files' columns by their places, so a new column can only come last.
"""

from collections.abc import Sequence

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike, NDArray

from marriage.results.frame import KEYS, each_estimate, select, tied_branches
from marriage.study.groups import grouping_trait
from marriage.study.tables import StudyTables
from marriage.study.traits import label

BRANCHES = ("best", "mirror")
GROUP = ["group", "husband", "wife"]
CHANGE = ["fitted", "change", "se", "lower", "upper", "identified"]
_PEOPLE = ["model", "branch", "sex", "group", "trait", "level"]
_ESTIMATE = ["outcome", "estimate", "se", "lower", "upper", "identified"]
_OF_FORECAST = ["converged", "left_out", "note"]


def column(name: str, branch: str) -> str:
    """What a wide file calls this column on this branch."""
    return name if branch == "best" else f"{name}_mirror"


def on_both_branches(names: Sequence[str]) -> list[str]:
    return [column(name, branch) for branch in BRANCHES for name in names]


def changes(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/changes/<model>.csv"""
    return _changes(tables, table5_rows(tables, rows), GROUP)


def by_trait(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/by_trait/<model>.csv"""
    return _changes(tables, select(rows, group="cell"), ["trait", "husband", "wife"])


def same_or_mixed(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/same_or_mixed/<model>.csv"""
    table = _changes(tables, select(rows, group=["same", "mixed"]), ["trait", "group"])
    return table.rename(columns={"group": "couples"})


def table5_rows(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """The rows on all marriages, and on the cells of the trait that Table 5 is by."""
    trait = grouping_trait(tables.traits)
    cells = (rows["group"] == "cell") & (rows["trait"] == (trait.name if trait else None))
    return rows[(rows["group"] == "total") | cells]


def table5(rows: pd.DataFrame) -> pd.DataFrame:
    """tables/table5_changes.csv. Its range spans the branches that the data cannot tell apart."""
    numbers = ["fitted", "change", "percent", "se", "lower", "upper", "identified"]
    spans = [tied_branches(branches)["estimate"] for branches in each_estimate(rows)]
    table = _mirror_beside(_as_changes(rows), numbers).assign(
        range_low=[span.min() for span in spans], range_high=[span.max() for span in spans]
    )
    remarks = ["mirror", "range_low", "range_high", "converged"]
    return table[["model", *GROUP, *on_both_branches(numbers), *remarks]]


def table5_by_market(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """tables/market_changes.csv"""
    return _by_columns(tables, select(rows, branch="best")).join(table5(rows))


def trait_changes(rows: pd.DataFrame) -> pd.DataFrame:
    """tables/trait_changes.csv, before its range."""
    table = _mirror_beside(_as_changes(rows), CHANGE).rename(columns={"group": "couples"})
    return table[["model", "trait", "couples", "husband", "wife", *on_both_branches(CHANGE)]]


def bounds(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/bounds.csv"""
    least = select(rows, outcome="least_change")
    return _by_columns(tables, least).join([bounds_by_group(rows), _columns(least, [])])


def bounds_by_group(rows: pd.DataFrame) -> pd.DataFrame:
    """The least and the greatest change side by side, and the sign that they leave."""
    least, greatest = (select(rows, outcome=end) for end in ("least_change", "greatest_change"))
    return least[GROUP].assign(
        observed=least["baseline"],
        lower=least["lower"],
        upper=greatest["upper"],
        lowest_estimate=least["estimate"],
        highest_estimate=greatest["estimate"],
        sign=sign(least["lower"], greatest["upper"]),
        undefined=least["note"],
    )


def sign(lower: ArrayLike, upper: ArrayLike) -> NDArray[np.str_]:
    """The direction of a change that lies between these bounds."""
    return np.select([np.greater(lower, 0), np.less(upper, 0)], ["rise", "fall"], "open")


def elasticity_path(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/elasticity_path.csv"""
    table = _as_changes(select(rows, analysis="elasticity_path"))
    table = table.rename(columns={"value": "men_elasticity"})
    return _keyed(tables, table, ["men_elasticity", "fitted", "change"])


def kappa_path(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/kappa_path.csv"""
    point = pd.DataFrame({"kappa": rows["value"], "branch": rows["branch"]})
    return point.join(_keyed(tables, _as_changes(rows), [*GROUP, "fitted", "change"]))


def sensitivity(rows: pd.DataFrame, *more: str) -> pd.DataFrame:
    """counterfactuals/sensitivity.csv, with any `more` columns on both branches."""
    table = _mirror_beside(_as_changes(rows), ["change", *more])
    numbers = ["fitted", *on_both_branches(["change"]), *on_both_branches(more)]
    return table.rename(columns={"value": "factor"})[
        ["model", "parameter", "factor", *GROUP, *numbers]
    ]


def bootstrap_draws(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """counterfactuals/bootstrap/<model>/chunk_<number>.csv"""
    table = _mirror_beside(_as_changes(rows), ["change"])
    table["draw"] = table["value"].astype(int)
    return _keyed(tables, table, [*GROUP, "draw", *on_both_branches(["change"])])


def welfare(rows: pd.DataFrame) -> pd.DataFrame:
    """measures/welfare.csv"""
    return _by_people(select(rows, analysis="welfare"))


def rates(rows: pd.DataFrame, market: str | None = None) -> pd.DataFrame:
    """measures/rates.csv, or the same for one of several markets."""
    return _by_people(select(rows, analysis="rates", market=market))


def sorting(rows: pd.DataFrame) -> pd.DataFrame:
    """measures/sorting.csv"""
    names = ["model", "branch", "trait", "measure", *_ESTIMATE]
    return _columns(select(rows, analysis="sorting"), names)


def forecasts(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """markets/forecasts.csv"""
    names = {"baseline": "observed", "marriages": "forecast", "note": "own_parameters"}
    numbers = ["forecast", "total_error", "pattern_error"]
    table = _mirror_beside(_measures_beside(rows).rename(columns=names), numbers)
    remarks = ["mirror", "converged", "left_out", "own_parameters"]
    return _keyed(tables, table, ["model", "observed", *on_both_branches(numbers), *remarks])


def rolling(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """markets/rolling.csv"""
    names = ["horizon", "model", "observed", "forecast", "total_error", "pattern_error"]
    return _ahead(tables, select(rows, analysis="rolling"), [*names, "origin", *_OF_FORECAST])


def projections(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """markets/projections.csv"""
    names = ["model", *GROUP, "forecast", "lower", "upper", "horizon", "origin", "past_forecasts"]
    table = _ahead(tables, select(rows, analysis="projections"), [*names, *_OF_FORECAST])
    return table.astype({"past_forecasts": int})


def supply_elasticity(rows: pd.DataFrame) -> pd.DataFrame:
    """markets/supply_elasticity.csv"""
    table = rows.rename(columns={"outcome": "method", "trait": "trends"})
    return table[["method", "trends", "estimate", "se", "lower", "upper", "identified", "note"]]


def decomposition(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """markets/decomposition.csv"""
    mirrored = ["supplies", "surplus", "identified"]
    table = _mirror_beside(_measures_beside(rows), mirrored)
    numbers = ["change", "supplies", "surplus", "supplies_size", "surplus_misfit"]
    numbers += ["supplies_reversed", "identified", "left_out"]
    numbers += [column(name, "mirror") for name in mirrored]
    return _keyed(tables, table, ["model", *GROUP, *numbers])


def decomposition_rates(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """markets/decomposition_rates.csv"""
    return _keyed(tables, rows, [*_PEOPLE, *_ESTIMATE])


def _ahead(tables: StudyTables, rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Forecasts from an origin, each with the `by` columns of the market that it is for."""
    if rows.empty:
        return pd.DataFrame(columns=[*tables.by, *names])
    renamed = {"value": "horizon", "baseline": "observed", "marriages": "forecast"}
    table, timeline = _measures_beside(rows).rename(columns=renamed), tables.timeline
    targets = [timeline[name] for name in table["market"]]
    table["origin"] = list(map(timeline.period_before, targets, table["horizon"]))
    table["horizon"] = table["horizon"].map(label)
    keys = pd.DataFrame([market.key for market in targets], columns=tables.by)
    return pd.concat([keys, table[names]], axis=1)


def _by_people(rows: pd.DataFrame) -> pd.DataFrame:
    return _columns(rows.rename(columns={"note": "undefined"}), [*_PEOPLE, *_ESTIMATE, "undefined"])


def _changes(tables: StudyTables, rows: pd.DataFrame, keys: list[str]) -> pd.DataFrame:
    table = _mirror_beside(_as_changes(rows), CHANGE)
    return _keyed(tables, table, [*keys, *on_both_branches(CHANGE)])


def _as_changes(rows: pd.DataFrame) -> pd.DataFrame:
    return rows.rename(columns={"baseline": "fitted", "estimate": "change"})


def _mirror_beside(rows: pd.DataFrame, names: Sequence[str]) -> pd.DataFrame:
    """The fits' rows, with these columns of their mirrors'. A fit with none stands for its own."""
    keys = [key for key in KEYS if key != "branch"]
    fits = select(rows, branch="best")
    mirrors = pd.concat([select(rows, branch="mirror"), fits]).drop_duplicates(keys)
    suffixes = [column("", branch) for branch in BRANCHES]
    return fits.merge(mirrors[[*keys, *names]], "left", on=keys, suffixes=suffixes)


def _measures_beside(rows: pd.DataFrame) -> pd.DataFrame:
    """The first measure's rows, with a column of estimates for each measure."""
    measures = {name: select(rows, measure=name) for name in rows["measure"].unique()}
    first = next(iter(measures.values()))
    return first.assign(**{name: part["estimate"] for name, part in measures.items()})


def _keyed(tables: StudyTables, rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    return _by_columns(tables, rows).join(_columns(rows, names))


def _columns(rows: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """These, and in a study with `markets.time` the period that its totals are for."""
    return rows[[*names, "period_of_total"] if rows["period_of_total"].notna().any() else names]


def _by_columns(tables: StudyTables, rows: pd.DataFrame) -> pd.DataFrame:
    """Each row's market in the study's `by` columns, which are blank for several at once."""
    names = rows["market"].fillna(tables.names[0]) if len(tables.names) == 1 else rows["market"]
    return tables.keys.astype(object).set_axis(tables.names).reindex(names).set_axis(rows.index)
