"""Draws one figure of the catalogue into its files."""

from pathlib import Path

from matplotlib import style

from marriage.exhibits.catalogue import Exhibit
from marriage.exhibits.figures.lettering import fonts_for
from marriage.exhibits.figures.style import STYLE, Drawing, save
from marriage.exhibits.results import Results


def draw(results: Results, exhibit: Exhibit, pdf: str | Path, png: str | Path) -> Drawing:
    labels = [str(text) for trait in results.traits for text in (trait.name, *trait.levels)]
    labels += results.markets
    # From matplotlib's defaults, whatever the user's matplotlibrc says.
    with style.context(["default", STYLE | {"font.family": fonts_for(labels)}]):
        drawing = results.make(exhibit)
        save(drawing, results.synthetic, pdf, png, results.scope(exhibit))
    return drawing
