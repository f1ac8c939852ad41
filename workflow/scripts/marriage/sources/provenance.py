"""What data/provenance.json says of the files behind a study."""

import logging
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from marriage.storage.records import sha256

# The stand-in's raw files carry this, so that they stay labelled wherever they are copied.
SYNTHETIC_MARK = "SYNTHETIC"

log = logging.getLogger(__name__)


@dataclass
class SourceReport:
    """What one reader found: its files, its remarks and the rows of the sample flow."""

    source: str
    synthetic: bool
    files: list[dict[str, Any]]
    citations: list[str]
    notes: list[str] = field(default_factory=list)
    flow: list[dict[str, Any]] = field(default_factory=list)

    def note(self, text: str) -> None:
        log.info(text)
        self.notes.append(text)

    def warn(self, text: str) -> None:
        log.warning("Warning: %s", text)
        self.notes.append(f"Warning: {text}")


def describe_file(path: str | Path) -> dict[str, Any]:
    return {"name": Path(path).name, "bytes": Path(path).stat().st_size, "sha256": sha256(path)}


def describe_inputs(paths: Iterable[str], of_persons: Iterable[str]) -> list[dict[str, Any]]:
    """A user's files. Those marked as `persons` stay out of the replication package."""
    marked = set(map(Path, of_persons))
    return [
        describe_file(path) | ({"persons": True} if Path(path) in marked else {}) for path in paths
    ]
