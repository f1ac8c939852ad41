"""The models' coefficients side by side, as journals print them."""

from collections.abc import Iterator, Sequence

import pandas as pd

from marriage.exhibits.branches import branches_tie
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.fitting.selection import rivals
from marriage.models import FREE, entry, label
from marriage.wording.formats import brief, decimals_for, listing, number

# With these limits the table can be read on one upright page.
_MOST_COLUMNS, _MOST_PRINTED, _MOST_COUNTED = 9, 13, 7
# Names that are longer than this in all would shrink the table, so the models get numbers.
_MOST_HEADING = 70
_LONGEST_LABEL = 48
_SYMBOLS = {"phi": "Φ", "alpha": "α", "gamma": "γ", "kappa": "κ"}
_MARKS = {
    "infinite": ("infinite", "no finite estimate, as where nobody marries"),
    "flat": ("flat", "the likelihood does not depend on it"),
    "collinear": ("collinear", "other terms can take its place"),
    "bound": ("(bound)", "on its bound, with no standard error"),
}
_OF_A_FIT = ["loglik", "parameters", "identified", "effective_sample_size", "converged"]

# A printed column: a model, and one of its surpluses.
Place = tuple[str, str]


def coefficients(results: Results) -> Table:
    every_model = results.selection["models"]
    data = pd.concat([_of_model(results, model) for model in every_model], ignore_index=True)
    models = _printed_models(results, data)
    rows = _with_places(data[data["model"].isin(models)])
    places = list(dict.fromkeys(rows["place"]))
    # A benchmark model's extra terms would crowd out those that the models share.
    printed = rows["column"].isin(_printed_columns(rows[rows["model"].isin(rivals(models))]))

    labels = {model: _name(model) for model in models}
    headings = labels
    if len("".join(labels.values())) > _MOST_HEADING:
        headings = {model: f"({place})" for place, model in enumerate(models, 1)}
    panels = [
        Panel(list(_estimates(rows[printed & rows["surplus"].notna()], places))),
        Panel(list(_estimates(rows[printed & rows["surplus"].isna()], places))),
        Panel(list(_counts(rows[~printed], places)), "Further coefficients, in the CSV file"),
        Panel(_foot(results, models), by_group=True),
    ]
    key = "; ".join(f"{headings[model]} {labels[model]}" for model in models)
    notes = [] if headings is labels else [f"{key}."]
    notes += _notes_on_estimates(results, models, set(rows["status"][printed]))
    if not printed.all():
        notes.append(
            "Printed are the terms with the fewest coefficients, and the first gaps between the "
            "spouses. The others are counted: 52 of 59 means that 7 have no estimate."
        )
    if others := [_name(model) for model in every_model if model not in models]:
        notes.append(f"The CSV file also has {listing(others)}.")
    if not results.period:  # or the same people would count once in every period
        notes.append(f"The sample is {brief(results.tables.households)} households.")
    notes.append(results.json("fits/design.json")["description"])
    return Table(
        "Estimated coefficients",
        data,
        [Column("", align="left")]
        + [Column(_SYMBOLS.get(surplus, surplus), headings[model]) for model, surplus in places],
        [panel for panel in panels if panel.rows],
        notes,
    )


def _of_model(results: Results, model: str) -> pd.DataFrame:
    table = results.csv(f"fits/symmetric/{model}/coefficients.csv")
    table = table.assign(**{key: results.summary(model)[key] for key in _OF_A_FIT})
    table.insert(0, "model", model)
    return table


def _printed_models(results: Results, data: pd.DataFrame) -> list[str]:
    """The featured ones while there is room, and last those that only fix another κ."""
    every_model = results.selection["models"]
    others = sorted(every_model, key=lambda model: bool(entry(model).kappa))
    ranked = list(dict.fromkeys([*results.selection["featured"], *others]))
    columns = data.groupby("model")["surplus"].nunique()[ranked].cumsum()
    return [model for model in every_model if columns[model] <= _MOST_COLUMNS]


def _name(model: str) -> str:
    """Short, since an estimated κ has a row of its own."""
    return "ETU (κ free)" if model == FREE else label(model)


def _with_places(rows: pd.DataFrame) -> pd.DataFrame:
    """A parameter of no surplus, such as κ, stands in its model's first column."""
    surplus = rows["surplus"].fillna(rows.groupby("model")["surplus"].transform("first"))
    return rows.assign(place=list(zip(rows["model"], surplus, strict=True)))


def _printed_columns(rows: pd.DataFrame) -> list[str]:
    """Whole terms while there is room, the smallest first. Gaps between spouses fill the rest."""
    columns = rows.drop_duplicates("column")
    sizes = columns.groupby("term", sort=False)["column"].size().sort_values(kind="stable")
    # κ and the like tell the models apart, so they go before any term of a surplus.
    of_surplus = sizes.index.isin(columns["term"][columns["surplus"].notna()])
    sizes = pd.concat([sizes[~of_surplus & (sizes == 1)], sizes[of_surplus | (sizes > 1)]])
    whole = columns["term"].isin(sizes.index[sizes.cumsum() <= _MOST_PRINTED])
    gaps = ~whole & columns["trait"].notna() & columns["side"].isna()
    return [*columns["column"][whole], *columns["column"][gaps]][:_MOST_PRINTED]


def _estimates(rows: pd.DataFrame, places: Sequence[Place]) -> Iterator[list[str]]:
    """Two lines for each column of the basis: the estimates, and their standard errors."""
    for column, found in rows.groupby("column", sort=False):
        decimals = max(3, decimals_for(found["estimate"]))
        above, below = dict.fromkeys(places, ""), dict.fromkeys(places, "")
        for row in found.itertuples():
            has_estimate = pd.notna(row.estimate)
            mark = _MARKS[row.status][0] if row.status in _MARKS else ""
            above[row.place] = number(row.estimate, decimals) if has_estimate else mark
            if has_estimate:
                below[row.place] = f"({_error(row.se, decimals)})" if pd.notna(row.se) else mark
        yield [_row_label(column), *above.values()]
        yield ["", *below.values()]


def _error(se: float, decimals: int) -> str:
    """Never rounded to zero."""
    return number(se, max(decimals, decimals_for([se], 1)))


def _counts(rows: pd.DataFrame, places: Sequence[Place]) -> Iterator[list[str]]:
    terms = rows["term"]
    if terms.nunique() > _MOST_COUNTED:
        terms = terms.where(terms.isin(terms.unique()[: _MOST_COUNTED - 1]), "all other terms")
    for term, found in rows.groupby(terms, sort=False):
        cells = dict.fromkeys(places, "")
        for place, estimates in found.groupby("place")["estimate"]:
            known, count = estimates.count(), len(estimates)
            cells[place] = number(count) if known == count else f"{known:,} of {count:,}"
        yield [_row_label(term), *cells.values()]


def _row_label(name: str) -> str:
    """A long name keeps its end, where its level is."""
    half = _LONGEST_LABEL // 2
    return _SYMBOLS.get(name, name) if len(name) <= 2 * half else f"{name[:half]}...{name[-half:]}"


def _foot(results: Results, models: Sequence[str]) -> list[list[str]]:
    summaries = [results.summary(model) for model in models]
    logliks = [summary["loglik"] for summary in summaries]
    decimals = max(1, decimals_for(logliks, 5))
    return [
        ["Log-likelihood", *(number(loglik, decimals) for loglik in logliks)],
        ["Parameters", *(number(summary["parameters"]) for summary in summaries)],
        ["Effective sample", *(number(summary["effective_sample_size"]) for summary in summaries)],
    ]


def _notes_on_estimates(results: Results, models: Sequence[str], statuses: set[str]) -> list[str]:
    notes = [
        "Φ is the joint surplus, α the husband's and γ the wife's. Standard errors are in "
        "parentheses.",
        *(f"{mark}: {meaning}." for kind, (mark, meaning) in _MARKS.items() if kind in statuses),
    ]
    if without := [_name(m) for m in models if results.summary(m)["no_se_reason"]]:
        notes.append(f"Standard errors need the bootstrap for {listing(without)}.")
    if failed := [_name(m) for m in models if not results.summary(m)["converged"]]:
        notes.append(f"Not converged: {listing(failed)}.")
    if tied := [_name(m) for m in models if branches_tie(results.summary(m))]:
        notes.append(f"A mirror with other α and γ fits as well for {listing(tied)}.")
    return notes
