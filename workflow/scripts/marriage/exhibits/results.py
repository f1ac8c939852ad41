"""A study's results, as an exhibit sees them."""

from collections.abc import Iterable
from copy import copy
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.arrays import Floats
from marriage.counterfactuals.scenario import touched_markets
from marriage.exhibits.catalogue import Exhibit
from marriage.exhibits.sides import Side
from marriage.fitting.selection import STATED, Summary
from marriage.models import label
from marriage.results.frame import PARAMETER_FREE, read_frame, select
from marriage.results.views import column
from marriage.storage.files import read_csv, read_json
from marriage.study.scenario_traits import scenario_traits
from marriage.study.scenarios import MAIN_SCENARIO, data_folder, is_part_of_frame
from marriage.study.tables import StudyTables
from marriage.study.traits import SEXES, Trait
from marriage.wording.formats import counted

CONCLUSION = "counterfactuals/conclusion.json"
INTERVAL = "fits/symmetric/kappa_interval.json"
PROFILE = "fits/symmetric/kappa_profile.csv"


class Results:
    """Reads only the `files` that a rule declares, so no exhibit can go stale unnoticed.

    Files are asked for by their names in docs/results.md. `resource` is a committed input.
    These are the results of the `summed` markets, and `of` gives those of one. Each exhibit says
    in the catalogue which it shows, and `scope` puts that into words for its reader.
    """

    def __init__(self, files: Iterable[str | Path], resource: Iterable[str | Path] = ()) -> None:
        paths = [Path(file) for file in files]
        self.folder = next(path for path in paths if path.name == "provenance.json").parents[1]
        self.market: str | None = None
        self._paths = {path.relative_to(self.folder).as_posix(): path for path in paths}
        self._resource = list(resource)
        self._read: dict[str, Any] = {}

    def of(self, market: str) -> "Results":
        view = copy(self)
        view.market = market
        vars(view).pop("sides", None)  # the one cached property that differs between markets
        return view

    def make(self, exhibit: Exhibit) -> Any:
        """The `Table` or the `Drawing` that its maker returns."""
        maker = getattr(import_module(exhibit.module), exhibit.maker.rpartition(".")[2])
        shown = self.of(self.summed[0]) if exhibit.markets == "first" else self
        return maker(shown, exhibit.option) if exhibit.option else maker(shown)

    def scope(self, exhibit: Exhibit) -> str:
        """A sentence on the markets behind an exhibit, if a reader needs one."""
        count = len(self.markets)
        if count == 1 or exhibit.markets == "each":
            return ""
        if exhibit.markets == "joint" or (exhibit.markets == "pooled" and not self.period):
            return f"Each model is fitted to the {count} markets together."
        if exhibit.markets == "first":
            return f"One of {count} markets: {self.summed[0]}."
        if exhibit.needs in ("named", "conclusion") and self.periods_differ:
            return "A scenario is shown for the last period that it changes."
        sentences = [f"For {self.period}."] if self.period else []
        if len(self.summed) > 1:
            sentences.append(f"Summed over {len(self.summed)} markets.")
        if exhibit.markets == "percent" and len(self.touched) < len(self.summed):
            touched = counted(len(self.touched), "market")
            sentences.append(f"A percentage is of the {touched} in the scenario.")
        return " ".join(sentences)

    # The frame of results

    @property
    def frame(self) -> pd.DataFrame:
        """The estimates for all markets together, and for each."""
        # Kept with the files, which the views of single markets share.
        if "frame" not in self._read:
            parts = [path for name, path in self._paths.items() if is_part_of_frame(name)]
            self._read["frame"] = read_frame(parts)
        return self._read["frame"]

    def rows(
        self, analysis: str, scenario: str = MAIN_SCENARIO, **wanted: str | list[str] | None
    ) -> pd.DataFrame:
        """The estimates for this `market` under one scenario, and those that depend on none."""
        # The estimates for a study's only market are stored as pooled.
        market = self.market if len(self.markets) > 1 else None
        rows = select(self.frame, analysis=analysis, market=market, **wanted)
        return rows[rows["scenario"].fillna(scenario) == scenario].reset_index(drop=True)

    # Counts by type and by pair of types

    @cached_property
    def tables(self) -> StudyTables:
        names = ("available.csv", "marriages.csv", "traits.json")
        available, marriages, traits = (self.path(f"data/{name}") for name in names)
        return StudyTables.read(available, marriages, traits, self.path("data/provenance.json"))

    @property
    def traits(self) -> tuple[Trait, ...]:
        return self.tables.traits

    @property
    def markets(self) -> tuple[str, ...]:
        return self.tables.names

    @cached_property
    def period(self) -> str | None:
        """With `markets.time`, the one that totals are for: the scenario's, or else the last."""
        if self.tables.time and self.has("data/scenario.json"):
            return self.json("data/scenario.json")["period"]
        return self.tables.latest_period()

    @cached_property
    def summed(self) -> tuple[str, ...]:
        """The markets that a total adds up: all of them, or those of its `period`."""
        return self.tables.summed(self.period)

    @cached_property
    def touched(self) -> list[str]:
        """Those of them that the scenario changes."""
        t = self.tables.by_pair(self.csv("data/surplus_change.csv")["t"])
        singles = self.tables.split(self.csv("data/singles.csv"))
        singles = {name: singles[name] for name in self.summed}
        return touched_markets(singles, dict(zip(self.markets, t, strict=True)))

    @cached_property
    def scenario_traits(self) -> list[str]:
        """Those that the scenario is about, for an exhibit that reads its files."""
        if not self.has("data/surplus_change.csv"):
            return []
        t = self.csv("data/surplus_change.csv")["t"]
        return scenario_traits(self.tables, self.csv("data/singles.csv"), t)

    @cached_property
    def sides(self) -> list[Side]:
        available = self._here(self.tables.by_type(self.tables.singles["available"]))
        types = self.tables.pooled_singles.assign(available=available)
        about = self.scenario_traits
        return [Side(sex, types[types["sex"] == sex], self.traits, about) for sex in SEXES]

    @property
    def men(self) -> Side:
        return self.sides[0]

    @property
    def women(self) -> Side:
        return self.sides[1]

    @property
    def observed(self) -> Floats:
        return self._here(self.tables.by_pair(self.tables.marriages["marriages"]))

    def couples(self, name: str, counts: str, branch: str = "best") -> Floats:
        """A column of counts in a file by couple, with a row for each type of man."""
        return self._here(self.tables.by_pair(self.csv(name)[column(counts, branch)]))

    def people(self, name: str, counts: str, side: Side, branch: str = "best") -> Floats:
        """One sex's part of a column of counts in a file by type."""
        everyone = self._here(self.tables.by_type(self.csv(name)[column(counts, branch)]))
        return everyone[self.tables.pooled_singles["sex"] == side.sex]

    def fitted(self, model: str, specification: str = "symmetric") -> Floats:
        return self.couples(f"fits/{specification}/{model}/cells.csv", "fitted")

    def joint_utility(self, model: str, specification: str) -> Floats:
        if self.market is None:
            raise ValueError("utilities do not add up over markets: ask for one market's")
        return self.couples(f"fits/{specification}/{model}/cells.csv", "joint_utility")

    def _here(self, by_market: Floats) -> Floats:
        if self.market is None:
            return np.sum(by_market[np.isin(self.markets, self.summed)], axis=0)
        return by_market[self.markets.index(self.market)]

    # Files as they are

    def has(self, name: str) -> bool:
        return name in self._paths

    def path(self, name: str) -> Path:
        return self._paths[name]

    def json(self, name: str) -> Any:
        if name not in self._read:
            self._read[name] = read_json(self.path(name))
        return self._read[name]

    def csv(self, name: str) -> pd.DataFrame:
        if name not in self._read:
            # Only a file by type or by couple has the study's own columns.
            by_type = name.startswith("data/") or name.endswith(("cells.csv", "singles.csv"))
            self._read[name] = read_csv(self.path(name), self.tables.labels if by_type else ())
        return self._read[name]

    def resource(self) -> pd.DataFrame:
        return pd.read_csv(self._resource[0], comment="#", keep_default_na=False)

    # The study and its fits

    @property
    def synthetic(self) -> bool:
        return bool(self.json("data/provenance.json")["synthetic"])

    @property
    def of_paper(self) -> bool:
        """Whether this is the paper's study or its stand-in, for an exhibit that reads the aid."""
        return self.has("data/aid_effects.csv")

    @property
    def noise_is_stated(self) -> bool:
        """Only then is a test that passes any evidence. Otherwise misfit can pass for noise."""
        return self.json("fits/design.json")["source"] in STATED

    @property
    def scenario(self) -> str:
        """A sentence for a caption. It is empty if the study has no scenario."""
        description = self.json("data/scenario.json")["description"]
        return f"Scenario: {description.rstrip('.')}." if description else ""

    @property
    def scenarios(self) -> dict[str, str]:
        """The description of each scenario by its name, the main one first."""
        return {name: about["description"] for name, about in self._about_scenarios.items()}

    @property
    def periods(self) -> dict[str, str | None]:
        """The `period` of each scenario, by its name."""
        return {name: about.get("period") for name, about in self._about_scenarios.items()}

    @property
    def _about_scenarios(self) -> dict[str, Any]:
        names = select(self.frame, analysis="conclusion")["scenario"]
        return {name: self.json(f"{data_folder(name)}/scenario.json") for name in names}

    @property
    def periods_differ(self) -> bool:
        """Whether some scenario's totals are not for this `period`."""
        return any(period != self.period for period in self.periods.values())

    @property
    def selection(self) -> dict[str, Any]:
        return self.json("fits/selection.json")

    def summary(self, model: str, specification: str = "symmetric") -> Summary:
        return self.json(f"fits/{specification}/{model}/summary.json")

    def label(self, model: str, specification: str = "symmetric") -> str:
        if model == PARAMETER_FREE:
            return "Parameter-free"
        return label(model, self.summary(model, specification))
