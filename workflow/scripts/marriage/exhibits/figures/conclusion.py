"""The conclusion's three layers as nested intervals, for the total and a few groups."""

import pandas as pd
from matplotlib.axes import Axes

from marriage.exhibits.changes import NEGLIGIBLE, UNIDENTIFIED, marked, span
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import legible
from marriage.exhibits.figures.lines import GREY, INK
from marriage.exhibits.results import Results
from marriage.exhibits.tables.market import education_key
from marriage.results.frame import ANY_MODEL, FITTED_MODELS, select, tied_branches
from marriage.study.scenarios import results_folder
from marriage.wording.formats import decimals_for

# Narrower than other figures, so that its text can be read at a phone's width.
WIDTH, DPI = 4.2, 240
_LETTERS = 54  # in a line across it
# Each range's name, its colour, and its thickness as a share of a row.
_BARS = {
    ANY_MODEL: ("Any model", "#c3dbec", 0.4),
    FITTED_MODELS: ("The fitted models", "#4a90c2", 0.22),
}
_BRANCHES = {"best": ("The best model", INK), "mirror": ("The same, roles swapped", "white")}


def layers(results: Results) -> style.Drawing:
    """Of the study's first scenario."""
    name, description = next(iter(results.scenarios.items()))
    conclusion = results.json(f"{results_folder(name)}/conclusion.json")
    rows = pd.concat(results.rows(each, name) for each in ("conclusion", "conclusion_by_group"))
    rows = tied_branches(rows).dropna(subset=["estimate", "lower"], how="all")
    groups = [
        part for _, part in rows.groupby(["group", "husband", "wife"], dropna=False, sort=False)
    ]
    decimals = decimals_for(
        [*rows["lower"], *rows["upper"], 10 * NEGLIGIBLE * rows["baseline"].max()]
    )

    labels = [_label(group, decimals) for group in groups]
    row_height = 0.66 if any("\n" in name for name, _ in labels) else 0.46
    figure, ((axes,),) = style.canvas(1, 1, 1.15 + row_height * len(groups))
    figure.set(figwidth=WIDTH, dpi=DPI)
    above = axes.get_yaxis_transform()
    for place, (group, (name, ends)) in enumerate(zip(groups, labels, strict=True)):
        _intervals(axes, place, group)
        weight = "normal" if place else "bold"
        axes.text(0, place - 0.31, name, transform=above, size=8.5, weight=weight)
        axes.text(1, place - 0.31, ends, transform=above, size=8.5, ha="right", color=GREY)
    _finish(axes, len(groups))
    if conclusion.get("period"):
        axes.set_xlabel(f"{axes.get_xlabel()} in {conclusion['period']}")
    if conclusion["elasticity"]:
        axes.set_xlabel(f"{axes.get_xlabel()}, given the assumed elasticity")

    caption = [
        f"Scenario: {description.rstrip('.')}.",
        f"The groups are those that it moves most, by {rows['trait'].dropna().iloc[0]}."
        if len(groups) > 1
        else "",
        "The numbers are the ends of the pale bar." if ANY_MODEL in set(rows["model"]) else "",
        "Bars and lines include 95% sampling error.",
    ]
    if (rows["trait"] == "education").any():
        caption += education_key(results)
    if any(map(_sticks_out, groups)):
        caption.append(
            "The best model can lie outside the bars, as it starts from its own fit and they start "
            "from the observed marriages."
        )
    if not rows["identified"].all():
        caption.append(
            f"{UNIDENTIFIED} Not identified: under some model, other values fit as well."
        )
    return style.Drawing(figure, "The change in marriages, from any model to the best", caption)


def _intervals(axes: Axes, place: int, rows: pd.DataFrame) -> None:
    axes.vlines(0, place - 0.22, place + 0.26, GREY, linewidth=0.8, zorder=3)
    for row in rows.itertuples():
        if row.model in _BARS:
            label, colour, thickness = _BARS[row.model]
            width = row.upper - row.lower
            # The edge keeps a range of no width in sight.
            axes.barh(place, width, thickness, row.lower, fc=colour, ec=colour, lw=0.8, label=label)
        else:
            label, fill = _BRANCHES[row.branch]
            axes.hlines(place, row.lower, row.upper, INK, linewidth=1.2, zorder=4)
            axes.plot(row.estimate, place, "o", color=INK, mfc=fill, ms=4.5, zorder=5, label=label)


def _label(rows: pd.DataFrame, decimals: int) -> tuple[str, str]:
    """A group's name and its bounds. A long name takes a line for each spouse."""
    first, bounds = rows.iloc[0], select(rows, model=ANY_MODEL)
    ends = "" if bounds.empty else span(bounds["lower"][0], bounds["upper"][0], decimals)
    room = _LETTERS - len(ends)
    spouses = [
        legible(f"{spouse} {first[spouse]}", room)
        for spouse in ("husband", "wife")
        if isinstance(first[spouse], str)
    ]
    name = (", " if len(", ".join(spouses)) <= room else ",\n").join(spouses) or "all marriages"
    return marked(name[0].upper() + name[1:], rows["identified"].all()), ends


def _finish(axes: Axes, count: int) -> None:
    axes.use_sticky_edges = False
    axes.margins(x=0.03)
    axes.set(ylim=(count - 0.55, -0.62), yticks=[])
    axes.spines["left"].set_visible(False)
    axes.set_xlabel("Change in marriages", size=8.5)
    axes.tick_params(labelsize=8)
    style.plain_numbers(axes.xaxis, 5)
    handles = dict(zip(*axes.get_legend_handles_labels()[::-1], strict=True))
    names = [str(name) for name, *_ in (*_BARS.values(), *_BRANCHES.values()) if name in handles]
    keys = [handles[name] for name in names]
    axes.figure.legend(
        keys, names, loc="outside upper left", ncols=2, fontsize=8.5, handlelength=1.6
    )


def _sticks_out(rows: pd.DataFrame) -> bool:
    """Whether the best model reaches beyond one of the ranges."""
    ranges = rows["model"].isin(list(_BARS))
    reach = rows.loc[~ranges, ["estimate", "lower", "upper"]].stack()
    return reach.min() < rows["lower"][ranges].max() or reach.max() > rows["upper"][ranges].min()
