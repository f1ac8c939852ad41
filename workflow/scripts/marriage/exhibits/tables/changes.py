"""Table 5 and its totals: the change in marriages, with intervals, on both branches."""

from collections.abc import Iterator, Sequence

import pandas as pd

from marriage.exhibits.branches import branch_notes
from marriage.exhibits.changes import (
    bracketed,
    change_decimals,
    changes,
    group_name,
    identification_notes,
    interval_notes,
    marked,
    total,
    undefined_reason,
)
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.results import views
from marriage.results.frame import (
    NO_MIRROR,
    PARAMETER_FREE,
    TIE,
    WORSE,
    distinct_branches,
    each_estimate,
    long_frame,
    select,
)
from marriage.study.groups import grouping_trait
from marriage.wording.formats import number, percent, sentence

_VERDICTS = {
    NO_MIRROR: "",
    TIE: ": the data cannot choose between the fit and its mirror",
    WORSE: ": the mirror fits worse",
}
_HEADINGS = ("Change", "In percent", "95% interval")


def by_group(results: Results) -> Table:
    """The featured models and the parameter-free result, a panel each."""
    models, trait = results.selection["featured"], grouping_trait(results.traits)
    if trait is None:
        return _totals(results, models, "Change in the number of marriages")
    free = total if undefined_reason(results) else changes
    rows = long_frame([*(changes(results, m) for m in models), free(results, PARAMETER_FREE)])
    panels = [
        Panel([[group_name(row), *cells] for row, cells in lines], heading)
        for heading, lines in _by_model(results, rows)
    ]
    title = f"Change in the number of marriages by {trait.name}"
    notes = _notes(results, models, rows)
    return Table(title, views.table5(rows), _columns("Husband – wife", rows), panels, notes)


def totals(results: Results) -> Table:
    return _totals(
        results, results.selection["models"], "Change in all marriages under every model"
    )


def by_market(results: Results) -> Table:
    """The totals of the featured models and the parameter-free result, a panel each."""
    models = results.selection["featured"]
    rows = long_frame(
        total(results.of(name), model)
        for model in [*models, PARAMETER_FREE]
        for name in results.markets
    )
    panels = [
        Panel([[row["market"], *cells] for row, cells in lines], heading)
        for heading, lines in _by_model(results, rows)
    ]
    title, data = "Change in all marriages, by market", views.table5_by_market(results.tables, rows)
    return Table(title, data, _columns("Market", rows), panels, _notes(results, models, rows))


def _totals(results: Results, models: list[str], title: str) -> Table:
    rows = long_frame(total(results, model) for model in [*models, PARAMETER_FREE])
    *fits, free = ([results.label(row["model"]), *cells] for row, cells in _lines(rows, rows))
    panels, notes = [Panel(fits), Panel([free])], _notes(results, models, rows)
    return Table(title, views.table5(rows), _columns("Model", rows), panels, notes)


def _columns(first: str, rows: pd.DataFrame) -> list[Column]:
    """The branches stand side by side, so that a range can be read off."""
    if not _has_mirror(rows):
        return [Column(first, align="left"), *map(Column, _HEADINGS)]
    pairs = [Column(branch, heading) for heading in _HEADINGS for branch in ("Fit", "Mirror")]
    return [Column(first, align="left"), *pairs]


def _has_mirror(rows: pd.DataFrame) -> bool:
    return bool((rows["mirror"] != NO_MIRROR).any())


# A line of a table: the fit's row, and the texts of its numbers on each branch.
_Line = tuple[pd.Series, Sequence[str]]


def _by_model(results: Results, rows: pd.DataFrame) -> Iterator[tuple[str, Iterator[_Line]]]:
    for model in rows["model"].unique():
        own = select(rows, model=model)
        yield results.label(model) + _VERDICTS[own["mirror"][0]], _lines(own, rows)


def _lines(rows: pd.DataFrame, whole_table: pd.DataFrame) -> Iterator[_Line]:
    decimals, mirrored = change_decimals(whole_table), _has_mirror(whole_table)
    for branches in each_estimate(distinct_branches(rows)):
        texts = [_texts(row, decimals) for _, row in branches.iterrows()]
        if mirrored and len(texts) == 1:
            texts.append([""] * len(_HEADINGS))
        yield branches.iloc[0], [text for pair in zip(*texts, strict=True) for text in pair]


def _texts(row: pd.Series, decimals: int) -> list[str]:
    return [
        marked(number(row["estimate"], decimals, sign=True), row["identified"]),
        marked(percent(row["percent"], sign=True), row["identified"]),
        bracketed(row, decimals),
    ]


def _notes(results: Results, models: list[str], rows: pd.DataFrame) -> list[str]:
    reason = undefined_reason(results)
    return [
        results.scenario,
        "Counterfactual minus fitted marriages; percentages are of the row's own fitted count.",
        "Each interval takes its model as exactly right, which the conclusion does not.",
        *identification_notes(rows),
        *branch_notes(results, models),
        *interval_notes(results, models),
        sentence(f"There is no parameter-free result: {reason}")
        if reason
        else "The parameter-free result starts from the observed marriages, with Choo and Siow's "
        "exponents, and has no interval.",
    ]
