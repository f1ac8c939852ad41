"""What the workflow itself says in Snakemake's process, under any logger."""

import logging
from collections.abc import Callable

from snakemake.logging import logger


def announce(text: str) -> None:
    """Log text that the console must not take for routine."""
    logger.info(text, extra={"announced": True})


class WhenUpToDate(logging.Handler):
    """Calls `action` if there is nothing to be done. Snakemake then skips `onsuccess`."""

    def __init__(self, action: Callable[[], None]) -> None:
        super().__init__()
        self._action = action

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith("Nothing to be done"):
            self._action()
