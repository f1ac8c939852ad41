"""The change in marriages by each trait that the scenario is about."""

from collections.abc import Sequence

import pandas as pd

from marriage.exhibits.branches import every_branch
from marriage.exhibits.changes import NEGLIGIBLE, identification_notes, marked, span
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.study.traits import couple_columns
from marriage.wording.formats import MISSING, decimals_for, listing, number, percent

# Of a trait with more cells, only those with this share of the marriages are printed.
_MOST_CELLS, _LEAST_SHARE = 25, 0.005


def by_trait(results: Results) -> Table:
    best, traits = results.selection["best"], scenario_traits(results)
    data = _rows(results, best)
    fits = every_branch(results)
    answers = pd.DataFrame(
        _rows(results, model)["change_mirror" if branch == "mirror" else "change"]
        for model, branch in fits
    )
    base = results.percent_base(lambda each: _rows(each, best)["fitted"])
    data = data.assign(range_low=answers.min(), range_high=answers.max())
    data["percent"] = 100 * data["change"] / base.where(base > 0)
    data = data[data["trait"].isin(traits)].reset_index(drop=True)
    data.insert(0, "model", best)
    decimals = decimals_for([*data["change"], NEGLIGIBLE * data["fitted"].max()], 4)
    panels, several = [], len(fits) > 1
    for trait, part in data.groupby("trait", sort=False):
        cells = part["couples"] == "cell"
        least = _LEAST_SHARE * part["fitted"][cells].sum() if cells.sum() > _MOST_CELLS else 0
        rows = part[~cells | (part["fitted"] >= least)].iterrows()
        panels.append(Panel([_texts(row, decimals, several) for _, row in rows], f"By {trait}"))
    headings = ("Fitted", "Change", "In percent", "95% interval")
    columns = [Column("Husband", align="left"), Column("Wife", align="left")]
    columns += [Column(heading, results.label(best)) for heading in headings]
    notes = [results.scenario]
    if several:
        columns.append(Column("Change", "All fits"))
        notes.append(
            "The last column spans the estimates of every fitted model and branch, without their "
            "sampling error. Other models could give more or less."
        )
    notes += identification_notes(data)
    if sum(len(panel.rows) for panel in panels) < len(data):
        notes.append("Cells with under 0.5% of the marriages are in the CSV file only.")
    notes.append("counterfactuals/by_trait/ has every trait under every model.")
    title = f"Change in the number of marriages by {listing(traits)}"
    return Table(title, data.drop(columns="percent"), columns, panels, list(filter(None, notes)))


def scenario_traits(results: Results) -> list[str]:
    """Those along which the scenario varies. If it treats all alike, every trait."""
    singles = results.stacked("data/singles.csv")
    changed = singles["counterfactual"] != singles["available"]
    ratios = (singles["counterfactual"] / singles["available"]).where(changed, 1.0)
    singles = singles.assign(factor=ratios)[changed | (singles["available"] > 0)]
    couples = results.stacked("data/surplus_change.csv").rename(columns={"t": "factor"})
    names = [trait.name for trait in results.traits]
    found = [
        trait.name
        for trait in results.traits
        if _varies(singles, [*results.by, "sex", *names], [trait.name])
        or _varies(couples, [*results.by, *couple_columns(results.traits)], couple_columns([trait]))
    ]
    return found or [trait.name for trait in results.traits if len(trait.levels) > 1]


def _varies(table: pd.DataFrame, keys: Sequence[str], along: Sequence[str]) -> bool:
    """Whether `factor` differs between rows that agree in all the other keys."""
    others = [table[key] for key in keys if key not in along] or [[0] * len(table)]
    factors = table["factor"].round(9).groupby(others, dropna=False)
    return bool((factors.nunique() > 1).any())


def _rows(results: Results, model: str) -> pd.DataFrame:
    """A trait's same and mixed couples, then its cells."""
    sums = results.csv(f"counterfactuals/same_or_mixed/{model}.csv")
    cells = results.csv(f"counterfactuals/by_trait/{model}.csv").assign(couples="cell")
    rows = pd.concat([sums, cells] if len(sums) else [cells], ignore_index=True)
    keys = ["trait", "couples", "husband", "wife"]
    return rows[[*keys, *rows.columns.difference(keys, sort=False)]].astype({"trait": str})


def _texts(row: pd.Series, decimals: int, several: bool) -> list[str]:
    who = [row[spouse] if isinstance(row[spouse], str) else "any" for spouse in ("husband", "wife")]
    if row["couples"] != "cell":
        who = [f"{row['couples'].capitalize()} {row['trait']}", ""]
    ends = [number(row[end], decimals) for end in ("lower", "upper")]
    texts = [
        *who,
        number(row["fitted"], max(decimals - 1, 0)),
        marked(number(row["change"], decimals, sign=True), row["identified"]),
        marked(percent(row["percent"], sign=True), row["identified"]),
        MISSING if MISSING in ends else f"[{ends[0]}, {ends[1]}]",
    ]
    if several:
        texts.append(span(row["range_low"], row["range_high"], decimals))
    return texts
