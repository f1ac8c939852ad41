"""The groups of a table's rows that agree in several columns."""

from collections.abc import Iterable

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.arrays import Integers


def group_rows(columns: Iterable[NDArray], length: int) -> Integers:
    """Number each row's combination of these codes, in the order of the sorted combinations."""
    keys = np.zeros(length, dtype=np.int64)
    for codes in columns:
        size = int(codes.max(initial=0)) + 1
        if keys.max(initial=0) > 2**62 // size:  # renumber, or the product would overflow
            keys = pd.factorize(keys, sort=True)[0]
        keys = keys * size + codes
    return pd.factorize(keys, sort=True)[0]


def first_rows(groups: Integers) -> Integers:
    """The first row of each group that `group_rows` has numbered."""
    return pd.Series(groups).drop_duplicates().sort_values().index.to_numpy()
