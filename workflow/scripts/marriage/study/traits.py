"""The traits that define a study's types. Light enough for the Snakefile to import."""

import csv
import re
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Literal

from marriage.storage.damage import read_json, reading
from marriage.storage.escaping import unescape_formula
from marriage.study.scenarios import MAIN_SCENARIO

SEXES = ("male", "female")
PEOPLE = {"male": "men", "female": "women"}
EDUCATION_LEVELS = ("HS", "Col", "GS")
# In the name of a trait.
AGE_WORDS = re.compile(r"(^|_)([aâ]ge(?!n)|alter|edad|età|idade|leeftijd|wiek|возраст|年齢|年龄)")
# The name of the one market of a study that has no `by` columns.
ONLY_MARKET = "market"


@dataclass(frozen=True)
class Trait:
    """A column that defines types. `levels` are its values on either side, in order.

    With `by_sex`, each sex has bands of its own, and counts its steps among those alone.
    """

    name: str
    kind: Literal["numeric", "ordered", "unordered"]
    levels: tuple[float | str, ...]
    by_sex: bool = False

    def entry(self) -> dict[str, object]:
        """As traits.json holds it."""
        usual = {"name": self.name, "kind": self.kind, "levels": self.levels}
        return usual | ({"by_sex": True} if self.by_sex else {})


@dataclass(frozen=True)
class Outline:
    """What decides a study's jobs and exhibits, before any fit."""

    traits: tuple[Trait, ...]
    has_scenario: bool
    has_aid: bool
    markets: tuple[str, ...] = (ONLY_MARKET,)
    # A formula is the study's one specification.
    has_formula: bool = False
    # Those under the config key `scenarios`. `has_scenario` is about the main one alone.
    named_scenarios: tuple[str, ...] = ()
    # The config's `markets.time` and `markets.project`, and whether a place has several periods.
    has_time: bool = False
    has_projection: bool = False
    has_history: bool = False

    @property
    def scenarios(self) -> tuple[str, ...]:
        """The names of all that the study has."""
        main = (MAIN_SCENARIO,) if self.has_scenario else ()
        return main + self.named_scenarios


def read_traits(path: str | Path) -> tuple[Trait, ...]:
    with reading(path):
        entries = read_json(path)
        return tuple(
            Trait(e["name"], e["kind"], tuple(e["levels"]), e.get("by_sex", False)) for e in entries
        )


def read_markets(available: str | Path) -> tuple[list[str], tuple[str, ...]]:
    """The columns of data/available.csv that tell its markets apart, and the markets' names."""
    with reading(available), Path(available).open(encoding="utf-8", newline="") as file:
        header, *rows = csv.reader(file)
        width = header.index("sex")
    keys = dict.fromkeys(tuple(map(unescape_formula, row[:width])) for row in rows)
    return list(map(unescape_formula, header[:width])), market_names(keys)


def market_names(keys: Iterable[Sequence[float | str]]) -> tuple[str, ...]:
    """Each market's values of the `by` columns, as in "1970, north"."""
    labels = [tuple(map(label, key)) for key in keys]
    names = tuple(", ".join(key) if key else ONLY_MARKET for key in labels)
    # Values with commas of their own could give two markets one name.
    return names if len(set(names)) == len(names) else tuple(map(str, labels))


def couple_columns(traits: Sequence[Trait]) -> list[str]:
    return [f"{spouse}_{trait.name}" for spouse in ("husband", "wife") for trait in traits]


def text_columns(traits: Sequence[Trait]) -> list[str]:
    """The columns, in any result, that hold labels."""
    labelled = [trait for trait in traits if trait.kind != "numeric"]
    return [trait.name for trait in labelled] + couple_columns(labelled)


def label(level: float | str) -> str:
    """A level as people write it: 30, not 30.0."""
    return level if isinstance(level, str) else f"{level:.12g}"
