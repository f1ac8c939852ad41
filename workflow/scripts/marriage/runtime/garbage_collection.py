"""A quicker start and exit for the many jobs that each make one exhibit."""

import gc
from collections.abc import Iterator
from contextlib import contextmanager


@contextmanager
def without_collection() -> Iterator[None]:
    """For the whole of a short process, its heavy imports included.

    Looking for cycles among pandas's and matplotlib's objects takes a quarter of such a job's
    time, and frees almost nothing.
    """
    gc.disable()
    yield
    gc.freeze()  # or the exit would look once more
