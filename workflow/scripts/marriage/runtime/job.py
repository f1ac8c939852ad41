"""What every script runs inside: its log, its record, and the cause of a failure."""

import gc
import logging
import os
import sys
import time
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, TextIO

from marriage.runtime import environment
from marriage.storage import records
from marriage.storage.damage import DamagedResult, check_as_written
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
        with _recorded(snakemake):
            yield log
    except (MatchfnError, DamagedResult) as error:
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


@contextmanager
def _recorded(snakemake: Any) -> Iterator[None]:
    """Check the results that the job reads, and leave a record of those that it writes."""
    outputs = [str(file) for file in snakemake.output if records.study_folder(file)]
    if not outputs:  # a download
        yield
        return
    folder = records.study_folder(outputs[0])
    inputs = sorted({str(file) for file in snakemake.input if records.study_folder(file) == folder})
    # Authors edit an exhibit's LaTeX or PDF, and no result is computed from either.
    check_as_written(file for file in inputs if not file.endswith((".tex", ".pdf")))
    settings = records.settings_checksums(snakemake.params)
    yield
    records.JobRecord(
        rule=snakemake.rule,
        logs=list(map(str, snakemake.log)),
        settings=settings,
        inputs={file: records.checksum_as_written(file) for file in inputs},
        outputs={file: records.sha256(file) for file in outputs},
        versions=environment.versions(),
        machine=environment.machine(),
        cpu_seconds=time.process_time(),
        peak_megabytes=environment.peak_megabytes(),
    ).write()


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
