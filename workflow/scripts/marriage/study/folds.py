"""The markets that are left out together, to be forecast from the others."""

from collections.abc import Sequence

# Leaving out each of more markets than this would cost as their square. It is even, so that each
# fold lies within one half of the markets.
MOST_FOLDS = 10


def folds(names: Sequence[str]) -> list[Sequence[str]]:
    """The markets are dealt in turn, like cards. With few, each is a fold by itself."""
    return [names[first::MOST_FOLDS] for first in range(min(len(names), MOST_FOLDS))]
