"""Clocks, and the check that comes before any figure. The peers' environment imports this too."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np

ROOT = Path(__file__).resolve().parents[1]

# Seconds, and the answer.
Timing = tuple[float, Any]


class BenchmarkError(Exception):
    """The answers disagree, or a program could not be run."""


def timed(
    work: Callable[[], Any], seconds: float = 1.0, clock: Callable[[], float] = time.process_time
) -> Timing:
    """The best time and the answer, over as many runs as begin within `seconds`."""
    times: list[float] = []
    while not times or sum(times) < seconds:
        answer = None  # Or two answers would be in memory at once.
        start = clock()
        answer = work()
        times.append(clock() - start)
    return min(times), answer


def in_turns(turns: int, *sides: Callable[[], Timing]) -> list[Timing]:
    """Each side's best time and last answer. A busy spell of the machine then falls on all."""
    best: list[Timing] = [(np.inf, None)] * len(sides)
    for _ in range(turns):
        for index, side in enumerate(sides):
            seconds, answer = side()
            best[index] = min(seconds, best[index][0]), answer
    return best


def agree(what: str, found: Any, expected: Any, relative: float) -> None:
    gap = np.abs(np.asarray(found) / expected - 1).max()
    if not gap <= relative:
        raise BenchmarkError(f"{what} differ by a relative {gap:.1e}, more than {relative:g}")
