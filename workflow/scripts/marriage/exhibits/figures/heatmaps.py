"""Heat maps over all pairs of types: marriages, residuals and the counterfactual change.

A signed quantity gets one panel for each sign, so that it can be read in grey.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.colors import LogNorm, Normalize
from matplotlib.figure import Figure
from matplotlib.image import AxesImage
from matplotlib.ticker import LogLocator, MaxNLocator, NullLocator
from numpy.typing import NDArray

from marriage.arrays import Floats
from marriage.exhibits.branches import branch_notes, branches
from marriage.exhibits.changes import (
    NEGLIGIBLE,
    changes,
    identification_notes,
    identification_remark,
)
from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import legible, wrapped
from marriage.exhibits.figures.lines import GREY
from marriage.exhibits.results import Results
from marriage.exhibits.sides import Side, hidden_traits
from marriage.study.partition import Grouping, cross_sum
from marriage.wording.formats import listing

DECADES = 3
MARGIN = 2  # places
COLOURS = {-1: "Oranges", 1: "Blues"}
RESIDUAL_QUANTILE = 0.995


def marriages(results: Results) -> style.Drawing:
    counts = _by_place(results.sides, results.observed)
    figure, ((axes,),) = style.canvas(1, 1, 5.3)
    positive = counts[counts > 0]
    norm = LogNorm(min(positive.min(), positive.max() / 10), positive.max())
    image = _map(axes, results.sides, counts, norm, "viridis_r", 1)
    _colour_bar(figure, image, "Marriages (log scale)", ax=axes, aspect=40)
    caption = ["A white cell has no marriage.", *_remarks(results)]
    return style.Drawing(figure, "Observed marriages by the spouses' types", caption)


def residuals(results: Results) -> style.Drawing:
    """Of the best model and of one rival: TU where the study has it."""
    chosen = results.selection
    rivals = sorted(set(chosen["featured"]) - {chosen["best"]}, key=lambda m: (m != "tu", m))
    observed, maps = _by_place(results.sides, results.observed), {}
    for model in [chosen["best"], *rivals[:1]]:
        fitted = _by_place(results.sides, results.fitted(model))
        maps[results.label(model)] = _deviance_residuals(observed, fitted)
    sizes = np.abs(np.concatenate([values.ravel() for values in maps.values()]))
    norm = Normalize(0, max(float(np.quantile(sizes, RESIDUAL_QUANTILE)), 1e-3))
    signs = ("Fewer marriages than fitted", "More marriages than fitted")
    figure = _signed(results.sides, maps, signs, norm, "Size of the deviance residual", "max")
    return style.Drawing(
        figure,
        "Residuals by the spouses' types",
        [
            "Poisson deviance residuals: in a large cell, observed minus fitted marriages over the "
            "square root of the fitted.",
            "If the counts are weighted, look for patterns and not for values above 2.",
            *_remarks(results),
        ],
    )


def _deviance_residuals(observed: Floats, fitted: Floats) -> Floats:
    """Pearson's would be dominated by lone marriages in cells where almost none is expected."""
    both = (observed > 0) & (fitted > 0)
    surprise = np.log(np.where(both, observed, 1)) - np.log(np.where(both, fitted, 1))
    halves = np.maximum(observed * surprise - observed + fitted, 0)
    return np.sign(observed - fitted) * np.sqrt(2 * halves)


def change(results: Results) -> style.Drawing:
    model = results.selection["best"]
    name, moves = f"counterfactuals/{model}.csv", {}
    for branch in branches(results, model):
        label = results.label(model) if branch == "best" else "Its mirror"
        before, after = (results.couples(name, c, branch) for c in ("fitted", "counterfactual"))
        moves[label + identification_remark(results, model, branch)] = after - before
    sizes = np.max([np.abs(_by_place(results.sides, move)) for move in moves.values()], axis=0)
    largest = max(NEGLIGIBLE * before.max(), sizes.max())
    norm = LogNorm(largest / 10**DECADES, largest)
    coloured = sizes >= largest / 10**DECADES
    kept = [
        _around(results.men, coloured.any(axis=1)),
        _around(results.women, coloured.any(axis=0)),
    ]
    sides = [replace(s, types=s.types[k]) for s, k in zip(results.sides, kept, strict=True)]
    maps = {label: _by_place(sides, move[np.ix_(*kept)]) for label, move in moves.items()}
    signs = ("Fewer marriages", "More marriages")
    figure = _signed(sides, maps, signs, norm, "Marriages (log scale)", "neither")
    return style.Drawing(
        figure,
        "Change in marriages by the spouses' types",
        [
            results.scenario,
            "Counterfactual minus fitted.",
            f"Changes under 1/{10**DECADES:,} of the largest are white"
            + ("." if all(map(np.all, kept)) else ", and the axes end where all are."),
            *_remarks(results),
            *identification_notes(changes(results, model)),
            *branch_notes(results, [model]),
        ],
    )


def _around(side: Side, places: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The types on the stretch of a numeric axis that spans these of the `_places`."""
    codes = _places(side)[2][places]
    if codes.size and style.is_line(side.axis):
        kept = (side.axis.codes >= codes.min() - MARGIN) & (side.axis.codes <= codes.max() + MARGIN)
        # Shortened, the trait could lose its place on the axis to another.
        if replace(side, types=side.types[kept]).axis.name == side.axis.name:
            return kept
    return np.ones(len(side.types), dtype=bool)


def _signed(
    sides: Sequence[Side],
    maps: dict[str, Floats],
    signs: tuple[str, str],
    norm: Normalize,
    unit: str,
    extend: str,
) -> Figure:
    figure, grid = style.canvas(len(maps), 2, 1.4 + 2.5 * len(maps))
    for column, sign, name in zip(grid.T, (-1, 1), signs, strict=True):
        for axes, (label, values) in zip(column, maps.items(), strict=True):
            image = _map(axes, sides, sign * values, norm, COLOURS[sign], 2)
            axes.set_title(name)
            if sign < 0:
                style.row_title(axes, label)
            axes.label_outer()
        bar = {"ax": list(column), "location": "bottom", "aspect": 28, "shrink": 0.92}
        _colour_bar(figure, image, unit, extend=extend, **bar)
    return figure


def _map(
    axes: Axes, sides: Sequence[Side], values: Floats, norm: Normalize, colours: str, columns: int
) -> AxesImage:
    shown = np.ma.masked_where((values <= 0) | (values < (norm.vmin or 0)), values)
    image = axes.imshow(shown, colours, norm, aspect="auto", interpolation="none", origin="lower")
    axes.grid(False)
    axes.spines[:].set_visible(True)
    _mark(axes.yaxis, sides[0], axes.axhline, 24 // columns)
    _mark(axes.xaxis, sides[1], axes.axvline, 24 // columns)
    return image


def _colour_bar(figure: Figure, image: AxesImage, label: str, **options: Any) -> None:
    bar = figure.colorbar(image, label=label, pad=0.02, **options)
    axis = bar.ax.xaxis if bar.orientation == "horizontal" else bar.ax.yaxis
    if isinstance(image.norm, LogNorm) and image.get_clim()[1] < 300 * image.get_clim()[0]:
        axis.set_major_locator(LogLocator(subs=(1, 2, 5)))  # or there could be a single tick
    axis.set_minor_locator(NullLocator())
    style.plain_numbers(axis, None)


def _places(side: Side) -> tuple[Grouping, NDArray[np.intp], NDArray[np.intp]]:
    """A block for each panel, along the axis within it; and each place's panel and axis code."""
    keys, codes = np.unique(
        side.panels.codes * len(side.axis) + side.axis.codes, return_inverse=True
    )
    return Grouping("", list(map(str, keys)), codes), *np.divmod(keys, len(side.axis))


def _by_place(sides: Sequence[Side], matrix: Floats) -> Floats:
    return cross_sum(matrix, *(_places(side)[0] for side in sides))


def _mark(axis: Axis, side: Side, rule: Callable[..., object], most_ticks: int) -> None:
    """Ticks for the trait along the axis, and beyond them the name of each block."""
    _, blocks, codes = _places(side)
    count, horizontal = len(side.panels), side.sex == "female"
    letters = int(2.4 * most_ticks)  # as many as fit along the axis
    per_block = most_ticks if count == 1 else max(most_ticks // count - 1, 1)
    ticks = _ticks(side.axis, codes, per_block, most_ticks)
    labels = [legible(side.axis.labels[codes[tick]], 16) for tick in ticks]
    longest = max(map(len, labels))
    gap = np.diff(ticks).min(initial=len(codes)) / len(codes)
    upright = horizontal and longest + 0.5 > 1.3 * letters * gap
    axis.set_ticks(ticks, labels, rotation=90 if upright else 0)
    names = [side.axis.name] if count == 1 else [side.panels.name, side.axis.name]
    axis.set_label_text(wrapped(f"{side.spouse.capitalize()}'s {listing(names)}", letters + 4))
    if count == 1:
        return
    for edge in np.flatnonzero(np.diff(blocks)):
        rule(edge + 0.5, color=GREY, linewidth=0.5)
    centres = [np.flatnonzero(blocks == block).mean() for block in range(count)]
    titles = [legible(label, 16) for label in side.panels.labels]
    across = count * (max(map(len, titles)) + 1) > letters
    axis.remove_overlapping_locs = False
    turn = 90 if across == horizontal else 0
    axis.set_ticks(
        centres,
        titles,
        minor=True,
        size=8.5,
        rotation=turn,
        va="top" if horizontal else "center",
    )
    depth = 8 if horizontal and not upright else 5.2 * longest
    axis.set_tick_params(which="minor", length=0, pad=depth + 10)


def _ticks(trait: Grouping, codes: NDArray[np.intp], per_block: int, most_ticks: int) -> list[int]:
    """Round values where the trait has them, else evenly spaced ones; never two too close."""
    chosen = np.arange(len(trait)) % math.ceil(len(trait) / per_block) == 0
    if trait.values is not None and len(trait) > per_block:
        locator = MaxNLocator(per_block + 1, steps=[1, 2, 5, 10])
        round_ones = np.isin(trait.values, locator.tick_values(trait.values[0], trait.values[-1]))
        chosen = round_ones if 1 < round_ones.sum() <= per_block + 1 else chosen
    # A value that crowds the next block's first is dropped from every block, so all read alike.
    while True:
        ticks = np.flatnonzero(chosen[codes])
        crowded = np.flatnonzero(np.diff(ticks) < 0.85 * len(codes) / most_ticks)
        if not crowded.size or chosen.sum() == 1:
            return ticks.tolist()
        chosen[codes[ticks[crowded[0] : crowded[0] + 2]].max()] = False


def _remarks(results: Results) -> Iterator[str]:
    if hidden := hidden_traits(results.sides):
        yield f"Marriages are summed over {listing(hidden)}."
