"""Figures 3, 4, 6 to 8 and 10 to 13: one kind of husband, against each kind of wife."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from numpy.typing import NDArray

from marriage.exhibits.figures import style
from marriage.exhibits.figures.lettering import legible
from marriage.exhibits.results import Results
from marriage.exhibits.sides import MOST_PANELS, Array
from marriage.wording.formats import listing

PAPER_AGE = 30
TAIL = 0.002  # of a panel's marriages, left off each end of a long axis
LONG_AXIS = 30
AGES_SIDE_BY_SIDE = (20, 30, 40)


@dataclass(frozen=True)
class Slice:
    """The types of men and of women in one panel."""

    husbands: str
    wives: str
    men: NDArray[np.bool_]
    women: NDArray[np.bool_]

    def total(self, results: Results, matrix: Array) -> Array:
        """The sum at each place on the wives' axis."""
        return results.women.axis.sum_within(matrix[self.men].sum(axis=0), self.women)


def joint_utility(results: Results, level: str | None = None) -> style.Drawing:
    return _utility(results, level, "symmetric", results.selection["featured"])


def asymmetric_utility(results: Results, level: str | None = None) -> style.Drawing:
    return _utility(results, level, "asymmetric", results.selection["asymmetric"])


def marriages(results: Results, level: str | None = None) -> style.Drawing:
    axis, joined = results.women.axis, style.is_line(results.women.axis)
    trimmed = joined and len(axis) > LONG_AXIS

    def plot(axes: Axes, part: Slice) -> None:
        observed = part.total(results, results.observed)
        fits = {m: part.total(results, results.fitted(m)) for m in results.selection["featured"]}
        kept = _bulk(np.array([observed, *fits.values()])) if trimmed else slice(None)
        places, size = axis.positions[kept], 2.2 if joined else 3
        axes.plot(places, observed[kept], "o", color=style.INK, markersize=size, label="Observed")
        for model, fitted in fits.items():
            look = style.look(model, joined)
            axes.plot(places, fitted[kept], **look, label=results.label(model), markersize=6)
        axes.update_datalim([(places[0], 0)])

    figure, who = _panels(results, level, plot, "Marriages", share_scale=False)
    tails = f", and leaves off up to {TAIL:.1%} of its marriages at each end" if trimmed else ""
    caption = [f"Each panel has its own scale{tails}.", *_remarks(results, "Summed over {}.")]
    return style.Drawing(figure, f"Fitted and observed marriages{who}", caption)


def _bulk(series: Array) -> slice:
    """The stretch that holds all but the tails of each row."""
    sums = np.nancumsum(series, axis=1)
    totals = sums[:, -1:]
    if not totals.any():
        return slice(None)
    inside = (sums > TAIL * totals) & (sums - np.nan_to_num(series) < (1 - TAIL) * totals)
    places = np.flatnonzero(inside.any(axis=0))
    return slice(max(places[0] - 1, 0), places[-1] + 2)


def _utility(
    results: Results, level: str | None, specification: str, models: list[str]
) -> style.Drawing:
    axis, joined = results.women.axis, style.is_line(results.women.axis)
    drawn: list[float] = []
    supported: list[float] = []  # by an observed marriage

    def plot(axes: Axes, part: Slice) -> None:
        for model in models:
            utility = results.joint_utility(model, specification)
            weights = np.where(np.isfinite(utility), results.fitted(model, specification), 0)
            mass = part.total(results, weights)
            mean = part.total(results, weights * np.where(weights > 0, utility, 0))
            mean /= np.where(mass > 0, mass, np.nan)
            label = results.label(model, specification)
            axes.plot(axis.positions, mean, **style.look(model, joined), label=label)
            drawn.extend(mean[mass > 0])
            supported.extend(mean[(mass > 0) & (part.total(results, results.observed) > 0)])

    asymmetric = specification == "asymmetric"
    unit = "Joint utility U + V" + ("\n(asymmetric)" if asymmetric else "")
    figure, who = _panels(results, level, plot, unit, share_scale=True)
    caption = [
        "A gap between spouses has one effect for each of its signs." if asymmetric else "",
        "U + V is the log of the fitted marriages over the husband's type's singles, plus the same "
        "for the wife's. A pair that is estimated never to marry has no value.",
        *_remarks(results, "Averaged over {}, weighted by fitted marriages."),
    ]
    # Where nobody married, a fit can plunge by hundreds and flatten all that matters.
    if joined and supported and (reach := max(drawn) - min(supported)) > 0:
        floor = min(supported) - reach / 2
        if min(drawn) < floor:
            figure.axes[0].set_ylim(floor, max(drawn) + reach / 15)
            caption.append("Lines run off the axis only at pairs with no observed marriage.")
    title = "Estimated joint utility" + (", asymmetric specification" if asymmetric else "")
    return style.Drawing(figure, title + who, caption)


def _panels(
    results: Results,
    level: str | None,
    plot: Callable[[Axes, Slice], None],
    unit: str,
    share_scale: bool,
) -> tuple[Figure, str]:
    """The figure, and the end of its title if every panel has the same husbands."""
    parts = list(_slices(results, level))
    if not parts:  # the config's ages or groups can leave a level of the paper's out
        figure, ((axes,),) = style.canvas(1, 1, 0.8)
        axes.text(0.5, 0.5, f"This market has no {level} men.", ha="center")
        axes.set_axis_off()
        return figure, ""
    wives = len({part.wives for part in parts})
    columns = wives if wives > 1 else len(parts)
    rows = math.ceil(len(parts) / columns)
    shared = {"sharex": share_scale or len(results.women.axis) <= LONG_AXIS, "sharey": share_scale}
    figure, grid = style.canvas(rows, columns, 0.9 + 1.75 * rows, **shared)
    for axes, part in zip(grid.flat, parts, strict=True):
        plot(axes, part)
        if wives > 1:
            axes.set_title(legible(part.wives, style.room(columns)))
        else:
            style.title(axes, columns, part.husbands, part.wives)
        style.plain_numbers(axes.yaxis)
        style.trait_axis(axes, results.women.axis, 36 // columns)
    for axes in grid[-1]:
        axes.set_xlabel(legible(f"Wife's {results.women.axis.name}", style.room(columns)))
    for axes, part in zip(grid[:, 0], parts[::columns], strict=True):
        axes.set_ylabel(unit)
        if wives > 1:
            style.row_title(axes, part.husbands)
    style.legend(figure)
    same = len({part.husbands for part in parts}) == 1
    return figure, f". {parts[0].husbands}" if same else ""


def _slices(results: Results, level: str | None) -> Iterator[Slice]:
    men, women = results.men, results.women
    married = results.observed.sum(axis=1)
    panels = men.panels.largest(married)
    if level:
        panels = [panel for panel, label in enumerate(men.panels.labels) if label == level]
    side_by_side = len(men.panels) == len(women.panels) == 1
    for panel in panels:
        within = men.panels.codes == panel
        for place in _husbands(results, married, within, side_by_side):
            value = men.axis.labels[place]
            kind = "" if len(men.panels) == 1 else f"{men.panels.labels[panel]}, "
            husbands = f"Husbands: {kind}{men.axis.name} {value}"
            for wives in women.panels.largest(results.observed.sum(axis=0)):
                title = "" if len(women.panels) == 1 else f"Wives: {women.panels.labels[wives]}"
                yield Slice(
                    husbands, title, within & (men.axis.codes == place), women.panels.codes == wives
                )


def _husbands(
    results: Results, married: Array, within: NDArray[np.bool_], several: bool
) -> list[int]:
    """Places on the men's axis: the paper's age if there is one, or else those who marry most."""
    axis = results.men.axis
    present = sorted(set(axis.codes[within].tolist()))
    if axis.name == "age" and axis.values is not None:
        ages = AGES_SIDE_BY_SIDE if several else (PAPER_AGE,)
        if len(places := [place for place in present if axis.values[place] in ages]) == len(ages):
            return places
    counts = axis.sum(married * within)
    return sorted(sorted(present, key=lambda place: -counts[place])[: 3 if several else 1])


def _remarks(results: Results, over: str) -> Iterator[str]:
    if hidden := dict.fromkeys(name for side in results.sides for name in side.hidden):
        yield over.format(listing(hidden))
    if any(len(side.panels) > MOST_PANELS for side in results.sides):
        yield f"The {MOST_PANELS} groups with the most marriages are shown."
