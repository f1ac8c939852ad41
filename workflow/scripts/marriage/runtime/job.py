"""What every script runs inside: one log on both the console and the rule's log file."""

import logging
import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from marriage.common.errors import InputError


@contextmanager
def job(snakemake: Any) -> Iterator[logging.Logger]:
    """Log to the console and the log file, and show the cause of a failure in both.

    An InputError is shown as a message with no traceback.
    """
    label = " ".join([snakemake.rule, *snakemake.wildcards]).replace("%", "%%")
    handlers: list[logging.Handler] = [logging.StreamHandler(sys.stderr)]
    handlers += [logging.FileHandler(path, "w", encoding="utf-8") for path in snakemake.log]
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
    except Exception:
        log.exception("Unexpected error:")
        sys.exit(1)
