"""The markets that are left out together, to be forecast from the others."""

from collections.abc import Sequence

# Leaving out each of more markets than this would cost as their square.
MOST_LEFT_OUT_ALONE = 10


def folds(names: Sequence[str]) -> list[Sequence[str]]:
    """Each market by itself, or if they are many, the odd ones and then the even ones."""
    if len(names) > MOST_LEFT_OUT_ALONE:
        return [names[0::2], names[1::2]]
    return [[name] for name in names]
