"""A study's result files, as an exhibit sees them."""

from collections.abc import Callable, Iterable
from functools import cached_property
from importlib import import_module
from pathlib import Path
from typing import Any

import pandas as pd

from marriage.exhibits.models import Summary, model_name
from marriage.exhibits.sides import Array, Side
from marriage.fitting.selection import STATED
from marriage.storage.files import read_csv, read_json
from marriage.study.market_rows import by_market, over_markets, touches
from marriage.study.traits import SEXES, Trait, read_markets, read_traits, text_columns
from marriage.wording.formats import counted

CONCLUSION = "counterfactuals/conclusion.json"
INTERVAL = "fits/symmetric/kappa_interval.json"
PROFILE = "fits/symmetric/kappa_profile.csv"


class Results:
    """Reads only the `files` that a rule declares, so no exhibit can go stale unnoticed.

    Files are asked for by their names in docs/results.md. `resource` is a committed input.

    A study of several markets is read as their sum, and `of` gives one of them. `scope` says which
    of the two an exhibit has used.
    """

    def __init__(self, files: Iterable[str | Path], resource: Iterable[str | Path] = ()) -> None:
        paths = [Path(file) for file in files]
        self.folder = next(path for path in paths if path.name == "provenance.json").parents[1]
        self._paths = {path.relative_to(self.folder).as_posix(): path for path in paths}
        self._resource = list(resource)
        self._read: dict[str, Any] = {}
        self._tables: dict[str, pd.DataFrame] = {}
        self._market: str | None = None
        self._shown: set[str | None] = set()  # None stands for the sum
        self._percent_of: list[str] = []  # set if percentages are of fewer markets than the sum

    def of(self, market: str) -> "Results":
        """The results as they are in one of the `markets`."""
        view = Results(self._paths.values(), self._resource)
        view._read, view._shown, view._market = self._read, self._shown, market
        return view

    def percent_base(self, counts: "Callable[[Results], Any]") -> Any:
        """What a scenario's percentages are of: the `counts`, in the markets that it touches."""
        if self._market is not None or len(self._touched) == len(self.markets):
            return counts(self)
        self._percent_of = self._touched
        views = [self.of(name) for name in self._touched]
        for view in views:
            view._shown = set()  # the exhibit still shows the sum
        return sum(map(counts, views))

    @cached_property
    def _touched(self) -> list[str]:
        """The markets that the scenario touches, or all of them if it touches none."""
        if len(self.markets) == 1:
            return list(self.markets)
        singles, t = (
            by_market(self.stacked(f"data/{name}.csv"), self.by)
            for name in ("singles", "surplus_change")
        )
        touched = [name for name in self.markets if touches(singles[name], t[name]["t"])]
        return touched or list(self.markets)

    def make(self, maker: str, option: str | None = None) -> Any:
        """Build the exhibit that a `maker` of the catalogue names."""
        module, _, function = f"marriage.exhibits.{maker}".rpartition(".")
        return getattr(import_module(module), function)(self, *([option] if option else []))

    def has(self, name: str) -> bool:
        return name in self._paths

    def path(self, name: str) -> Path:
        return self._paths[name]

    def json(self, name: str) -> Any:
        if name not in self._read:
            self._read[name] = read_json(self.path(name))
        return self._read[name]

    def csv(self, name: str) -> pd.DataFrame:
        if name not in self._tables:
            table = self.stacked(name)
            if (by := self._by_in(name)) and set(by) <= set(table):
                self._shown.add(self._market)
                if self._market is None and len(self.markets) > 1:
                    table = over_markets(table, self.by)
                else:
                    table = by_market(table, self.by)[self._market or self.markets[0]]
            self._tables[name] = table
        return self._tables[name]

    def each(self, name: str) -> dict[str, pd.DataFrame]:
        """A file's rows in each of the markets that it has."""
        self._shown.update(self.markets)
        return by_market(self.stacked(name), self.by)

    def stacked(self, name: str) -> pd.DataFrame:
        """A file as it is, with every market's rows."""
        if name not in self._read:
            labels = ["husband", "wife", *self._by_in(name), *text_columns(self.traits)]
            self._read[name] = read_csv(self.path(name), labels)
        return self._read[name]

    def _by_in(self, name: str) -> list[str]:
        """The markets share these files, whose columns may be named like `by`, as `round` is."""
        shared = ("/starts.csv", "/coefficients.csv", PROFILE)
        return [] if name.endswith(shared) else self.by

    def resource(self) -> pd.DataFrame:
        return pd.read_csv(self._resource[0], comment="#", keep_default_na=False)

    def matrix(self, name: str, column: str) -> Array:
        """A column of a file by couple, with a row for each type of man."""
        return self.csv(name)[column].to_numpy(dtype=float).reshape(len(self.men.types), -1)

    def vector(self, name: str, column: str, side: Side) -> Array:
        """One sex's part of a column of a file by type."""
        table = self.csv(name)
        return table.loc[table["sex"] == side.sex, column].to_numpy(dtype=float)

    @cached_property
    def traits(self) -> tuple[Trait, ...]:
        return read_traits(self.path("data/traits.json"))

    @cached_property
    def by(self) -> list[str]:
        return read_markets(self.path("data/available.csv"))[0]

    @cached_property
    def markets(self) -> tuple[str, ...]:
        return read_markets(self.path("data/available.csv"))[1]

    @property
    def keys(self) -> pd.DataFrame:
        """The `by` columns, with a row for each of the `markets`."""
        return self.stacked("data/available.csv")[self.by].drop_duplicates(ignore_index=True)

    @property
    def scope(self) -> str:
        """A sentence on the markets behind what has been read. Empty if they are side by side."""
        count = len(self.markets)
        if count == 1 or len(self._shown) > 1:
            return ""
        if not self._shown:
            return f"Each model is fitted to the {count} markets together."
        (shown,) = self._shown
        if shown:
            return f"One of {count} markets: {shown}."
        if self._percent_of:
            touched = counted(len(self._percent_of), "market")
            return f"Summed over {count} markets. A percentage is of the {touched} in the scenario."
        return f"Summed over {count} markets."

    @cached_property
    def sides(self) -> list[Side]:
        types = self.csv("data/available.csv")
        return [Side(sex, types[types["sex"] == sex], self.traits) for sex in SEXES]

    @property
    def men(self) -> Side:
        return self.sides[0]

    @property
    def women(self) -> Side:
        return self.sides[1]

    @property
    def observed(self) -> Array:
        return self.matrix("data/marriages.csv", "marriages")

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
        """A sentence for a caption."""
        description = self.json("data/scenario.json")["description"]
        return f"Scenario: {description.rstrip('.')}." if description else ""

    @property
    def selection(self) -> dict[str, Any]:
        return self.json("fits/selection.json")

    def summary(self, model: str, specification: str = "symmetric") -> Summary:
        return self.json(f"fits/{specification}/{model}/summary.json")

    def fitted(self, model: str, column: str = "fitted", specification: str = "symmetric") -> Array:
        return self.matrix(f"fits/{specification}/{model}/cells.csv", column)

    def label(self, model: str, specification: str = "symmetric") -> str:
        fitted = model != "parameter_free"
        return model_name(model, self.summary(model, specification) if fitted else None)
