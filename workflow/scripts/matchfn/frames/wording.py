"""How errors speak of columns and of rows."""

import difflib
from collections.abc import Iterable

import numpy as np
import pandas as pd


def suggestion(name: str, known: Iterable[object]) -> str:
    """The known names that were probably meant, or else all of them."""
    names = [str(each) for each in known]
    folded = {each.casefold(): each for each in names}
    close = [each for each in names if each in (f"husband_{name}", f"wife_{name}")] or [
        folded[each] for each in difflib.get_close_matches(name.casefold(), folded, n=1)
    ]
    if close:
        return f"did you mean {' or '.join(map(repr, close))}?"
    return f"choose from {', '.join(names)}"


def described(table: pd.DataFrame, row: int) -> str:
    """A row's labels, with text in quotes so that 20 and '20' look different."""
    values = {name: table[name].iloc[row] for name in table}
    return ", ".join(
        f"{name} {value:.12g}" if isinstance(value, float | np.number) else f"{name} {value!r}"
        for name, value in values.items()
    )
