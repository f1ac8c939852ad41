"""Work on a large matrix by blocks of rows, which stay in the cache and can go to threads."""

import math
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from typing import Any

import numpy as np

from matchfn._checks import Array

# Long enough that threads seldom wait for the interpreter.
_BLOCK_CELLS = 128_000
# Rows go in the same stripes whatever the number of threads, so sums round alike.
_STRIPES = 16
_CACHE_LINE = 64

Mapper = Callable[[Callable[[Any], Any], Sequence[Any]], Any]


def stripes(shape: tuple[int, int]) -> list[list[slice]]:
    """Runs of blocks, each a task for one thread. A small matrix is a single block."""
    if shape[0] * shape[1] <= _BLOCK_CELLS:
        return [[slice(None)]]
    # Once it has freed an array this large, glibc's allocator keeps the blocks' temporaries.
    # Until then it maps their pages anew for every block, which triples the time.
    np.empty(4_000_000)
    height = max(1, _BLOCK_CELLS // shape[1])
    blocks = [slice(top, top + height) for top in range(0, shape[0], height)]
    length = math.ceil(len(blocks) / _STRIPES)
    return [blocks[first : first + length] for first in range(0, len(blocks), length)]


def aligned(shape: tuple[int, int]) -> Array:
    """An empty matrix that begins on a cache line, where work in place is up to twice as fast."""
    cells = shape[0] * shape[1]
    room = np.empty(cells + _CACHE_LINE // 8)
    bytes_to_next_line = -room.ctypes.data % _CACHE_LINE
    first = bytes_to_next_line // 8
    return room[first : first + cells].reshape(shape)


@contextmanager
def inner_loop() -> Iterator[None]:
    """No floating-point warnings, and a buffer so short that NumPy does not copy long rows."""
    with np.errstate(all="ignore"):
        np.setbufsize(512)
        yield


@contextmanager
def on_threads(count: int) -> Iterator[Mapper]:
    """A `map` on this many threads.

    The caller is one of them, and each takes its next task itself. The pool's own `map` wakes the
    caller after every task, which then contends for the interpreter.
    """
    if count == 1:
        yield map
        return

    def shared(function: Callable[[Any], Any], tasks: Sequence[Any]) -> list[Any]:
        # Neighbours share pages, so they go far apart in the queue. A None ends each thread.
        order = sorted(range(len(tasks)), key=lambda index: index * count % len(tasks))
        waiting, answers = deque([*order, *[None] * count]), {}

        def work() -> None:
            while (index := waiting.popleft()) is not None:
                answers[index] = function(tasks[index])

        others = [pool.submit(work) for _ in range(min(count, len(tasks)) - 1)]
        work()
        for other in others:
            other.result()
        return [answers[index] for index in range(len(tasks))]

    with ThreadPoolExecutor(count - 1) as pool:
        yield shared
