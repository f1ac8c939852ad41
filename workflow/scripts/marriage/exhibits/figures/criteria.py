"""Figure 2: AIC and BIC, as distances from the lowest."""

import math
from dataclasses import replace

import numpy as np
from matplotlib.ticker import NullLocator

from marriage.exhibits.figures.lines import PALE, line_of
from marriage.exhibits.figures.style import Drawing, canvas
from marriage.exhibits.results import Results
from marriage.fitting.selection import rivals
from marriage.wording.formats import number, power_of_ten


def criteria(results: Results) -> Drawing:
    models = rivals(results.selection["models"])
    # The paper's criteria take every unit of the counts as an observation. On weighted counts they
    # can rank the best model last, so only the paper's own study is drawn with them.
    prefix, kind = ("", "") if results.of_paper else ("scaled_", "Scaled ")
    figure, (panels,) = canvas(1, 2, 1.15 + 0.26 * len(models), sharey=True)
    for axes, key in zip(panels, ("aic", "bic"), strict=True):
        values = np.array([results.summary(model)[prefix + key] for model in models], dtype=float)
        gaps = values - np.nanmin(values)
        for row, (model, gap) in enumerate(zip(models, gaps, strict=True)):
            axes.plot([0, gap], [row, row], color=PALE, linewidth=0.8)
            line = replace(line_of(model), marker_size=5, filled=True)
            axes.plot(gap, row, **line.options(joined=False), clip_on=False)
            text = "lowest" if gap == 0 else f"+{number(gap, 1 if gap < 1000 else 0)}"
            axes.annotate(
                text, (gap, row), (6, 0), textcoords="offset points", va="center", size=7.5
            )
        decades = math.ceil(math.log10(max(np.nanmax(gaps), 10)))
        axes.set_xscale("symlog", linthresh=1, linscale=0.8)
        powers = range(0, decades + 1, math.ceil(decades / 6))
        labels = [number(10**power) if decades < 3 else power_of_ten(power) for power in powers]
        axes.set_xticks([0, *(10.0**power for power in powers)], ["0", "1", *labels[1:]])
        axes.xaxis.set_minor_locator(NullLocator())
        axes.set_xlim(0, 10 ** (1.3 * decades + 0.3))
        axes.set(title=f"{kind}{key.upper()}: lowest {number(np.nanmin(values), 1)}")
        axes.set(xlabel="Points above the lowest (log scale)")
        axes.grid(False)
        axes.tick_params(axis="y", length=0, pad=6)
    names = [results.label(model) for model in models]
    names = [name.replace(", ", ",\n", 1) if len(name) > 26 else name for name in names]
    panels[0].set_yticks(range(len(models)), names)
    panels[0].set_ylim(len(models) - 0.5, -0.5)
    return Drawing(
        figure,
        f"{kind}AIC and BIC",
        [
            "Lower is better. Only differences matter, so each model is drawn by its distance from "
            "the lowest, on a scale that is linear up to 1 and logarithmic beyond."
        ],
    )
