"""What a job notes of itself when it succeeds. Light enough for the Snakefile to import.

Jobs of one study may run months apart, and on several machines. Their records say what made each
result, and show a result that has been damaged or has gone out of date since. A result may lack
one: those of release 0.2.0 do, and logs may be deleted.
"""

import hashlib
import json
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from pprint import pformat
from typing import Any


@dataclass(frozen=True)
class JobRecord:
    """`settings` has a checksum of each of the rule's params, and `inputs` and `outputs` one of
    each file in the study's folder."""

    rule: str
    logs: list[str]
    settings: dict[str, str]
    inputs: dict[str, str]
    outputs: dict[str, str]
    versions: dict[str, str]
    machine: dict[str, Any]
    cpu_seconds: float
    peak_megabytes: float

    def write(self) -> None:
        """Once for each output, so that a file's name is enough to find its record."""
        text = json.dumps(asdict(self))
        for file in self.outputs:
            record_path(file).parent.mkdir(parents=True, exist_ok=True)
            record_path(file).write_text(text, encoding="utf-8")


def study_folder(file: str | Path) -> Path | None:
    """The folder results/<study> that holds this file, if one does."""
    parts = Path(file).parts
    return Path(*parts[:2]) if len(parts) > 2 and parts[0] == "results" else None


def record_path(file: str | Path) -> Path:
    results, study, *name = Path(file).parts
    return Path(results, study, "logs", "records", f"{Path(*name)}.json")


def read_record(file: str | Path) -> JobRecord | None:
    """That of the job that wrote this file."""
    if study_folder(file) is None:
        return None
    try:
        record = JobRecord(**json.loads(record_path(file).read_bytes()))
    except (OSError, ValueError, TypeError):
        return None
    # The records of a study whose folder was renamed speak of other files.
    return record if str(file) in record.outputs else None


def records_behind(files: Iterable[str]) -> dict[str, JobRecord | None]:
    """The record of each of these results, and of every result that they were made from."""
    found: dict[str, JobRecord | None] = {}
    pending = [str(file) for file in files if study_folder(file)]
    while pending:
        file = pending.pop()
        if file not in found:
            found[file] = record = read_record(file)
            pending += record.inputs if record else []
    return found


def checksum_as_written(file: str) -> str:
    record = read_record(file)
    return record.outputs[file] if record else sha256(file)


def settings_checksums(params: Mapping[str, object]) -> dict[str, str]:
    """Without the hash of the rule's code: an edit to the code need not change a result."""
    return {
        name: hashlib.sha256(pformat(value).encode()).hexdigest()[:16]
        for name, value in params.items()
        if name != "code"
    }


def sha256(path: str | Path) -> str:
    with Path(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()
