"""A user's file: its entry in the config, and what reading it has shown."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from marriage.errors import InputError
from marriage.study.traits import label


@dataclass
class Source:
    """A file, whose entry in the config is `options`, at `key`.

    Reading fills in the rest: what the user should know of the file, a text file's `delimiter`,
    and by header a Stata file's `value_labels`.
    """

    path: str
    key: str
    options: Mapping[str, Any]
    notes: list[str] = field(default_factory=list)
    warnings: list[str] = field(default_factory=list)
    delimiter: str | None = None
    value_labels: Mapping[str, Mapping[str | float, str]] = field(default_factory=dict)

    @property
    def study_key(self) -> str:
        return self.key.rpartition(".")[0]

    def error(self, problem: str, row: int | None = None) -> InputError:
        place = self.path if row is None else f"{self.path}, row {row}"
        return InputError(f"{place}: {problem}")

    def setting(self, option: str, value: str) -> str:
        """How to give this file an option, as a remedy."""
        if self.options.keys() - {"path"}:  # a whole new entry would lose the other options
            return f"add {option}: {value} under {self.key}"
        return f"set {self.key} to {{path: {self.path}, {option}: {value}}}"

    def remarks(self) -> list[str]:
        """The warnings and notes, as provenance.json holds them."""
        name = Path(self.path).name
        warnings = [f"Warning: In {name}: {text}" for text in self.warnings]
        return [*warnings, *(f"{name}: {text}" for text in self.notes)]


def quoted(value: str | float) -> str:
    """A value as a config file needs it."""
    return "'{}'".format(value.replace("'", "''")) if isinstance(value, str) else label(value)
