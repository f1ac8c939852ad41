"""The look of every figure, and its two files."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from matplotlib.artist import Artist
from matplotlib.axes import Axes
from matplotlib.axis import Axis
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.figure import Figure
from matplotlib.ticker import FuncFormatter, MaxNLocator
from matplotlib.transforms import ScaledTranslation

from marriage.exhibits.figures.lettering import legible, wrapped
from marriage.exhibits.figures.lines import GREY
from marriage.storage.files import replacing
from marriage.study.partition import Grouping
from marriage.wording.formats import brief, level

WIDTH = 6.5  # inches: a journal's text block
MANY = 50_000  # from here on, an axis counts in thousands
STAMP_HEIGHT = 0.17  # inches
LEGEND_ROW, LEGEND_KEY = 105, 9  # characters: across the figure, and for the line before a label

STYLE: Any = {
    "figure.dpi": 160,
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titley": 1.0,  # a fixed place spares a costly search at every drawing
    "axes.linewidth": 0.6,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.axisbelow": True,
    "axes.grid": True,
    "axes.grid.axis": "y",
    "grid.color": "#e8e8e8",
    "grid.linewidth": 0.5,
    "xtick.labelsize": 7.5,
    "ytick.labelsize": 7.5,
    "xtick.major.width": 0.6,
    "ytick.major.width": 0.6,
    "lines.linewidth": 1.2,
    "lines.markersize": 4,
    "legend.frameon": False,
    "legend.handlelength": 2.8,
    "legend.columnspacing": 1.4,
    "text.parse_math": False,  # $x$ in a label is text
    "pdf.fonttype": 42,  # journals refuse Type 3 fonts
}


@dataclass(frozen=True)
class Drawing:
    """`stamp` is printed under the figure; without one, a synthetic study's says so."""

    figure: Figure
    title: str
    caption: Sequence[str]
    stamp: str = ""


def is_line(grouping: Grouping) -> bool:
    """Whether a line may join its levels: they are numbers, and enough to show a course."""
    return grouping.values is not None and len(grouping) > 2


def canvas(rows: int, columns: int, height: float, **options: Any) -> tuple[Figure, np.ndarray]:
    """A figure and its axes, always as a matrix."""
    figure = Figure(figsize=(WIDTH, height), layout="constrained")
    FigureCanvasAgg(figure)
    return figure, figure.subplots(rows, columns, squeeze=False, **options)


def blank(title: str, reason: str, caption: Sequence[str] = ()) -> Drawing:
    """A figure that only says why there is nothing to draw, since its files must still exist."""
    figure, ((axes,),) = canvas(1, 1, 0.8)
    axes.set_axis_off()
    axes.text(0.5, 0.5, reason, ha="center", va="center")
    return Drawing(figure, title, caption or [reason])


def plain_numbers(axis: Axis, most_ticks: int | None = 5) -> None:
    """Ticks in full, with no offset or exponent to add in one's head."""
    if most_ticks:
        axis.set_major_locator(MaxNLocator(most_ticks, steps=[1, 2, 2.5, 5, 10]))
    axis.set_major_formatter(FuncFormatter(lambda value, _: brief(value, 6)))


def fit_limits(axes: Axes) -> None:
    """After a reference line. Matplotlib leaves one near an edge with no margin, on the spine."""
    axes.autoscale_view()


def include_zero(axes: Axes) -> None:
    """Show zero, and the first place even if it has no value, so that panels start alike."""
    first_place, _ = np.asarray(axes.lines[0].get_xydata())[0]
    axes.update_datalim([(first_place, 0)])
    axes.autoscale_view()


def title(axes: Axes, columns: int, *lines: str) -> None:
    axes.set_title("\n".join(wrapped(line, room(columns)) for line in lines if line))


def row_title(first: Axes, text: str) -> None:
    """A heading above the titles of a whole row of panels."""
    heading = first.set_title(legible(text, 80), loc="left")
    above_titles = ScaledTranslation(0, 19 / 72, first.figure.dpi_scale_trans)
    heading.set_transform(first.transAxes + above_titles)


def room(columns: int) -> int:
    """The characters that fit across one of so many panels."""
    return 80 // columns - 2


def trait_axis(axes: Axes, trait: Grouping, columns: int) -> None:
    """Put a trait on the horizontal axis of one of so many panels, and numbers on the other."""
    plain_numbers(axes.yaxis)
    most_labels = 36 // columns
    if trait.values is not None and is_line(trait):
        whole = bool((trait.values % 1 == 0).all())
        axes.xaxis.set_major_locator(
            MaxNLocator(most_labels // 2, integer=whole, steps=[1, 2, 5, 10])
        )
        axes.xaxis.set_major_formatter(FuncFormatter(lambda value, _: level(value)))
        return
    step = math.ceil(len(trait) / (most_labels - 2))
    labels = [legible(label, 16) for label in trait.labels[::step]]
    upright = len(labels) * (max(map(len, labels)) + 1) > 1.7 * most_labels
    axes.set_xticks(trait.positions[::step], labels, rotation=90 if upright else 0)
    margin = (trait.positions[-1] - trait.positions[0]) / max(len(trait) - 1, 1) / 2 or 0.5
    axes.set_xlim(trait.positions[0] - margin, trait.positions[-1] + margin)


def trait_label(name: str, columns: int) -> str:
    """With a capital, and the rest as the user wrote it."""
    return legible(name[:1].upper() + name[1:], room(columns))


def legend(figure: Figure) -> None:
    """One legend above all panels, in as many rows as its labels need."""
    entries: dict[str, Artist] = {}
    for axes in figure.axes:
        handles, labels = axes.get_legend_handles_labels()
        entries |= dict(zip(labels, handles, strict=True))
    widths = [LEGEND_KEY + len(label) for label in entries]
    columns = math.ceil(len(entries) / math.ceil(sum(widths) / LEGEND_ROW))
    # A column is as wide as its longest label.
    while columns > 1 and sum(part.max() for part in np.array_split(widths, columns)) > LEGEND_ROW:
        columns -= 1
    figure.legend(entries.values(), entries.keys(), loc="outside upper center", ncols=columns)


def save(
    drawing: Drawing, synthetic: bool, pdf: str | Path, png: str | Path, scope: str = ""
) -> None:
    """Write both files, with no date in either. The title and caption go in their metadata.

    `scope` says which markets are shown, and is printed too, since a figure travels alone.
    """
    figure = drawing.figure
    stamp = drawing.stamp or ("SYNTHETIC DATA: a stand-in, not evidence" if synthetic else "")
    layout: Any = figure.get_layout_engine()
    if stamp or scope:
        foot = STAMP_HEIGHT / figure.get_figheight()
        # In a narrow figure the two do not fit on one line.
        raised = foot if stamp and scope and figure.get_figwidth() < WIDTH else 0
        layout.set(rect=(0, foot + raised, 1, 1 - foot - raised))
        figure.text(0.992, foot / 4, stamp, ha="right", va="bottom", size=7, color=GREY)
        figure.text(0.008, foot / 4 + raised, legible(scope, 70), va="bottom", size=7, color=GREY)
    # Laid out once, here, or each file would do it again.
    layout.execute(figure)
    figure.set_layout_engine(None)
    name = drawing.title + (" (synthetic data)" if synthetic and not drawing.stamp else "")
    caption = " ".join(filter(None, [scope, *drawing.caption]))
    with replacing(png) as partial:
        figure.savefig(partial, metadata={"Title": name, "Description": caption, "Software": None})
    with replacing(pdf) as partial:
        figure.savefig(partial, metadata={"Title": name, "Subject": caption, "CreationDate": None})
