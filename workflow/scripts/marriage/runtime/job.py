"""What every script runs inside: its log, and the cause of a failure."""

import gc
import logging
import os
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from marriage.errors import InputError
from snakemake_logger_plugin_matchfn.job_log import FOLLOWED, LINE, TIME


@contextmanager
def job(snakemake: Any) -> Iterator[logging.Logger]:
    """Log to the rule's log file, and to the console unless Snakemake's process follows that file.

    An InputError is shown as a message with no traceback.
    """
    label = " ".join([snakemake.rule, *snakemake.wildcards]).replace("%", "%%")
    handlers: list[logging.Handler] = []
    for path in snakemake.log:
        handlers.append(logging.FileHandler(path, "w", encoding="utf-8"))
        handlers[-1].setFormatter(logging.Formatter(LINE, TIME))
    if not handlers or FOLLOWED not in os.environ:
        handlers.append(logging.StreamHandler(sys.stderr))
    logging.basicConfig(format=f"[{label}] %(message)s", handlers=handlers, force=True)
    logging.captureWarnings(True)
    for package in ("marriage", "matchfn"):
        logging.getLogger(package).setLevel(logging.INFO)
    log = logging.getLogger("marriage")
    try:
        yield log
    except InputError as error:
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
