"""Draws one figure of the catalogue into its files."""

from pathlib import Path

import matplotlib.backends.backend_pdf  # noqa: F401  (or each forked job would import it)
from fontTools.subset import Options
from matplotlib import style

from marriage.exhibits.figures.lettering import fonts_for
from marriage.exhibits.figures.style import STYLE, Drawing, save
from marriage.exhibits.results import Results

# A PDF places each glyph itself, and trimming these tables of its font took a third of a figure's
# time. matplotlib has no setting for them.
getattr(Options, "_drop_tables_default", []).extend(["GDEF", "GPOS", "GSUB", "MATH", "kern"])


def draw(
    results: Results, maker: str, option: str | None, pdf: str | Path, png: str | Path
) -> Drawing:
    labels = [str(text) for trait in results.traits for text in (trait.name, *trait.levels)]
    labels += results.markets
    # From matplotlib's defaults, whatever the user's matplotlibrc says.
    with style.context(["default", STYLE | {"font.family": fonts_for(labels)}]):
        drawing = results.make(maker, option)
        save(drawing, results.synthetic, pdf, png, results.scope)
    return drawing
