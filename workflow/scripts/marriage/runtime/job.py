"""What every script runs inside: its log, and the cause of a failure."""

import gc
import logging
import os
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from matchfn.errors import ConvergenceWarning, IdentificationWarning, MatchfnError
from snakemake_logger_plugin_matchfn.job_log import FOLLOWED, LINE, TIME


@contextmanager
def job(snakemake: Any) -> Iterator[logging.Logger]:
    """Log to the rule's log file, and to the console unless Snakemake's process follows that file.

    An error that the user can act on is shown as a message with no traceback.
    """
    label = " ".join([snakemake.rule, *snakemake.wildcards]).replace("%", "%%")
    handlers: list[logging.Handler] = []
    for path in snakemake.log:
        handlers.append(logging.FileHandler(path, "w", encoding="utf-8"))
        handlers[-1].setFormatter(logging.Formatter(LINE, TIME))
    if not handlers or FOLLOWED not in os.environ:
        handlers.append(logging.StreamHandler(sys.stderr))
    logging.basicConfig(format=f"[{label}] %(message)s", handlers=handlers, force=True)
    warnings.showwarning = _log_warning
    for package in ("marriage", "matchfn"):
        logging.getLogger(package).setLevel(logging.INFO)
    log = logging.getLogger("marriage")
    try:
        yield log
    except MatchfnError as error:
        log.error("Error: %s", error)
        sys.exit(1)
    except KeyboardInterrupt:
        log.error("Interrupted.")
        sys.exit(1)
    except Exception:
        log.exception("Unexpected error:")
        sys.exit(1)
    finally:
        gc.freeze()  # or the exit would search every imported object for cycles


def _log_warning(
    message: Warning | str,
    category: type[Warning],
    filename: str,
    lineno: int,
    file: TextIO | None = None,
    line: str | None = None,
) -> None:
    """A warning about a result is one line. Any other points to the code, so it keeps its place."""
    log = logging.getLogger("py.warnings")
    if issubclass(category, ConvergenceWarning | IdentificationWarning):
        log.warning("Warning: %s.", message)
    else:
        log.warning("%s", warnings.formatwarning(message, category, filename, lineno, line))
