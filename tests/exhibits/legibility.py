"""Whether a figure's text can be read."""

from itertools import combinations

import pytest
from matplotlib.text import Text


def assert_legible(name, figure):
    """No text is cut off by the figure's edge or runs into another."""
    drawn = []
    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(Text, "draw", lambda text, _: drawn.append(text))
        figure.draw_without_rendering()
    shown = {text for text in drawn if text.get_visible() and text.get_text()}
    boxes = [(text.get_text(), text.get_window_extent().padded(-1)) for text in shown]
    assert len(boxes) > 5
    for text, box in boxes:
        assert figure.bbox.contains(*box.min) and figure.bbox.contains(*box.max), (name, text)
    for (first, one), (second, other) in combinations(boxes, 2):
        assert not one.overlaps(other), (name, first, second)
