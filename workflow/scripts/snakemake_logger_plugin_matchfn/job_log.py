"""A job's log file: the form of its entries, and how to read them while the job writes."""

import logging
import re
from collections.abc import Sequence
from pathlib import Path

# Set in a job's environment when the console takes its messages from the log file.
FOLLOWED = "MATCHFN_LOG_IS_FOLLOWED"
LINE, TIME = "%(asctime)s %(levelname)s %(message)s", "%H:%M:%S"

_ENTRY = re.compile(r"^\d\d:\d\d:\d\d (DEBUG|INFO|WARNING|ERROR|CRITICAL) ", re.MULTILINE)


class JobLog:
    """The log files of a job, and the time at which it `started`."""

    def __init__(self, paths: Sequence[str], started: float) -> None:
        self.paths, self._started = paths, started
        self._read = dict.fromkeys(map(Path, paths), 0)

    def news(self, ended: bool) -> list[tuple[int, str]]:
        """The level and text of each entry since the last call."""
        entries = []
        for path, start in self._read.items():
            try:
                # Until the job opens it, the file may be an earlier run's.
                if not ended and path.stat().st_mtime < self._started:
                    continue
                with path.open("rb") as file:
                    file.seek(start)
                    new = file.read()
            except OSError:
                continue
            whole = new if ended else new[: new.rfind(b"\n") + 1]
            self._read[path] += len(whole)
            _, *parts = _ENTRY.split(whole.decode(errors="replace"))
            entries += [
                (logging.getLevelNamesMapping()[level], text.rstrip())
                for level, text in zip(parts[::2], parts[1::2], strict=True)
            ]
        return entries
