"""The figure of a fit. matplotlib is imported only when it is drawn."""

from collections.abc import Hashable, Mapping
from typing import TYPE_CHECKING

import numpy as np

from matchfn._checks import Array

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# With more markets than matplotlib has colours, a legend could not tell them apart.
_MOST_COLOURS = 10
# With more cells, the dots are small and faint, and a vector file holds them as one image.
_MANY_CELLS = 500


def observed_against_fitted(
    couples: Mapping[Hashable, tuple[Array, Array]], title: str, ax: "Axes | None"
) -> "Axes":
    """`couples` has each market's observed and fitted marriages."""
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.subplots(figsize=(5, 5), layout="constrained")[1]
    observed, fitted = (
        np.concatenate([pair[side].ravel() for pair in couples.values()]) for side in (0, 1)
    )
    many, coloured = len(observed) > _MANY_CELLS, 1 < len(couples) <= _MOST_COLOURS
    dots = [
        ax.scatter(
            expected.ravel(),
            seen.ravel(),
            s=6 if many else 22,
            color=f"C{place if coloured else 0}",
            alpha=0.35 if many else 0.8,
            linewidths=0,
            rasterized=many,
        )
        for place, (seen, expected) in enumerate(couples.values())
    ]
    _scale_axes(ax, observed, fitted)
    ax.plot(ax.get_xlim(), ax.get_xlim(), color="0.4", linewidth=0.8, zorder=0)
    ax.set(xlabel="Fitted marriages", ylabel="Observed marriages", title=title, box_aspect=1)
    if coloured:
        names = [str(name).replace("$", r"\$") for name in couples]
        ax.legend(dots, names, title="Market", loc="upper left", markerscale=2 if many else 1)
    return ax


def _scale_axes(ax: "Axes", observed: Array, fitted: Array) -> None:
    """Both alike and in logs. To show empty cells, they are linear below the smallest count."""
    both = np.append(observed, fitted)
    if observed.all():
        ax.set(xscale="log", yscale="log")
        least = both.min() / 1.5
    else:
        linear_below = 10 ** np.floor(np.log10(observed[observed > 0].min()))
        ax.set_xscale("symlog", linthresh=linear_below, linscale=0.5)
        ax.set_yscale("symlog", linthresh=linear_below, linscale=0.5)
        least = -0.3 * linear_below
    limits = least, 1.5 * both.max()
    ax.set(xlim=limits, ylim=limits)
