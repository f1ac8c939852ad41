"""A repair to Snakemake's scheduler, which otherwise takes a tenth of a long run's CPU time."""

import threading
from typing import Any


def keep_one_timer(scheduler: Any) -> None:
    """Look at the waiting jobs once in a second, not once for each job that has ever finished.

    Under its limit on the rate of jobs, every pass of Snakemake 9.27's scheduler sets a timer for
    another pass, and each finished job adds a pass.
    """
    if not hasattr(scheduler, "_open_jobs"):
        return
    pending = threading.Lock()

    def wake() -> None:
        pending.release()
        scheduler._open_jobs.release()

    def wake_after(seconds: float) -> None:
        if pending.acquire(blocking=False):
            timer = threading.Timer(seconds, wake)
            timer.daemon = True  # or the run's end would wait for it
            timer.start()

    scheduler._schedule_reevalutation = wake_after  # Snakemake's spelling
