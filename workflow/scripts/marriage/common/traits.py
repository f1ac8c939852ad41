"""The traits that define a study's types. Light enough for the Snakefile to import."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

SEXES = ("male", "female")
EDUCATION_LEVELS = ("HS", "Col", "GS")


@dataclass(frozen=True)
class Trait:
    """A column that defines types. `levels` are its values on either side, in order."""

    name: str
    kind: Literal["numeric", "ordered", "unordered"]
    levels: tuple[float | str, ...]


@dataclass(frozen=True)
class Outline:
    """What decides a study's jobs and exhibits, before any fit."""

    traits: tuple[Trait, ...]
    has_scenario: bool
    has_aid: bool


def read_traits(path: str | Path) -> tuple[Trait, ...]:
    entries = json.loads(Path(path).read_text(encoding="utf-8"))
    return tuple(Trait(entry["name"], entry["kind"], tuple(entry["levels"])) for entry in entries)


def couple_columns(traits: Sequence[Trait]) -> list[str]:
    return [f"{spouse}_{trait.name}" for spouse in ("husband", "wife") for trait in traits]


def text_columns(traits: Sequence[Trait]) -> list[str]:
    """The columns, in any result, that hold labels."""
    labelled = [trait for trait in traits if trait.kind != "numeric"]
    return [trait.name for trait in labelled] + couple_columns(labelled)


def label(level: float | str) -> str:
    """A level as people write it: 30, not 30.0."""
    return level if isinstance(level, str) else f"{level:.12g}"
