"""What the workflow itself says in Snakemake's process, under any logger."""

import logging
import re
from collections.abc import Callable

from snakemake.logging import logger

# Snakemake wraps an error of an input function in the rule's wildcards and a traceback.
_WRAPPED = re.compile(r"\nError:\n  (?:SetupError|DamagedResult): (.*?)\nWildcards:\n", re.DOTALL)


def announce(text: str) -> None:
    """Log text that the console must not take for routine."""
    logger.info(text, extra={"announced": True})


def without_traceback(record: logging.LogRecord) -> bool:
    """A filter that leaves only the message of an error that the user can act on."""
    if wrapped := _WRAPPED.search(str(record.msg)):
        record.msg = f"Error: {wrapped[1]}"
    return True


class WhenUpToDate(logging.Handler):
    """Calls `action` if there is nothing to be done. Snakemake then skips `onsuccess`."""

    def __init__(self, action: Callable[[], None]) -> None:
        super().__init__()
        self._action = action

    def emit(self, record: logging.LogRecord) -> None:
        if str(record.msg).startswith("Nothing to be done"):
            self._action()
