"""Expected utility by group, and the measures of sorting."""

from marriage.exhibits import measures
from marriage.exhibits.measures import SORTING_NAMES
from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.exhibits.tables.layout import Layout, in_bands, omission_notes, panels_by_sex
from marriage.results import views
from marriage.wording.formats import MISSING


def welfare(results: Results) -> Table:
    table, model = views.welfare(results.frame), measures.welfare_model(results)
    title, notes = "Expected utility", measures.welfare_notes(results)
    if model is None:
        rows = [[results.label(name), MISSING] for name in table["model"].unique()]
        columns = [Column("Model", align="left"), Column(title)]
        return Table(title, table[["model", "undefined"]], columns, [Panel(rows)], notes)
    outcomes = ["fitted", "change"] if results.scenario else ["fitted"]
    layout = Layout(results, in_bands(table), model, outcomes, outcomes)
    panels = panels_by_sex(results, layout.keys, layout.rows)
    notes += omission_notes(layout.keys)
    if "range_low" in layout.data:
        notes.append("Each model has its own unit of utility.")
    notes = [measures.UTILITY, *notes, *layout.notes("measures/welfare.csv")]
    if results.scenario:
        title += ", and its change"
    return Table(title, layout.data, layout.columns("Group"), panels, notes)


def sorting(results: Results) -> Table:
    scenario = ["counterfactual", "change"] if results.scenario else []
    outcomes, table = ["observed", "fitted", *scenario], views.sorting(results.frame)
    layout = Layout(results, table, results.selection["best"], outcomes, scenario[1:])
    panels = [
        Panel(
            [
                row
                for index, measure in keys["measure"].items()
                for row in layout.rows(SORTING_NAMES[measure], index, [index])
            ],
            f"By {trait}",
        )
        for trait, keys in layout.keys.groupby("trait", sort=False)
    ]
    notes = [
        "Spouses are alike if they have the same level. Random matching pairs the same spouses by "
        "chance, and the normalised excess over it is 1 at the most that they allow. The odds "
        "ratio pools all pairs of levels. An ordered trait is counted in steps.",
        *layout.notes("measures/sorting.csv"),
    ]
    return Table("Sorting among couples", layout.data, layout.columns("Measure"), panels, notes)
