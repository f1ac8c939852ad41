"""Stored results that are not as their jobs wrote them. Light, for the Snakefile."""

import csv
import json
import zipfile
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from marriage.storage.records import read_record, sha256


class DamagedResult(Exception):
    """It is no `InputError`, since every start of Snakemake would then load NumPy and SciPy."""

    def __init__(self, file: str | Path, fault: str = "is cut short or damaged") -> None:
        super().__init__(f"{file} {fault}. Delete it, and run again with --forcerun {file}")


@contextmanager
def reading(file: str | Path) -> Iterator[None]:
    """Around the parsing of a stored result."""
    try:
        yield
    except (ValueError, LookupError, TypeError, csv.Error):
        raise DamagedResult(file) from None


def read_json(path: str | Path) -> Any:
    with reading(path):
        return json.loads(Path(path).read_bytes())


def check_lines(file: str | Path) -> None:
    """A CSV file that is cut within a line still parses, and may have lost a number's digits."""
    content = Path(file).read_bytes()
    if not content.endswith(b"\n") or b"\0" in content:
        raise DamagedResult(file)


def check_as_written(files: Iterable[str]) -> None:
    """Raise an error for the first that differs from its record. Only so is a CSV file seen to
    have lost whole lines."""
    for file in files:
        if (record := read_record(file)) and sha256(file) != record.outputs[file]:
            fault = f"has been cut short or changed since the rule {record.rule} wrote it"
            raise DamagedResult(file, fault)


def damaged_among(results: Iterable[str]) -> dict[str, DamagedResult]:
    """Those that exist and are damaged, each with its error."""
    found = {}
    for file in sorted(results):
        try:
            if Path(file).is_file():
                check_as_written([file])
                _check_format(Path(file))
        except DamagedResult as error:
            found[file] = error
    return found


def _check_format(file: Path) -> None:
    """What can be seen even of a file with no record."""
    if file.suffix == ".csv":
        check_lines(file)
    elif file.suffix == ".json":
        read_json(file)
    elif file.suffix == ".zip" and not zipfile.is_zipfile(file):
        raise DamagedResult(file)
