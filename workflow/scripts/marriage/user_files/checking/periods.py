"""The column that `markets.time` names: the order of its periods, and those to be projected."""

import re
from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any

import numpy as np

from marriage.errors import InputError
from marriage.study.markets import Study
from marriage.study.tables import describe_type
from marriage.study.timeline import Timeline
from marriage.study.traits import PEOPLE, label, market_names
from marriage.user_files.cells import Cell, folded
from marriage.user_files.source import Source, quoted
from marriage.wording.formats import counted
from marriage.wording.spelling import column_name, short_list

_DIGITS = re.compile(r"\d+")


@dataclass(frozen=True)
class Periods:
    """What the study at the config's `key` says of time. `declared` is its entry under `traits`."""

    column: str
    declared: Sequence[Cell] | str | None
    projected: Sequence[Cell]
    key: str

    @staticmethod
    def of(settings: Mapping[str, Any], declared: Mapping[str, Any], key: str) -> "Periods | None":
        markets = settings.get("markets") or {}
        if "time" not in markets:
            return None
        column = column_name(markets["time"])
        return Periods(column, declared.get(column), markets.get("project", ()), key)

    def is_projected(self, period: Cell) -> bool:
        return folded(period) in map(folded, self.projected)

    def dates(self, periods: Sequence[Cell], source: Source) -> dict[str, float]:
        """Each period's date, by its label."""
        labels = list(map(label, periods))
        if isinstance(self.declared, list):
            order = list(map(folded, self.declared))
            if strays := [period for period in labels if folded(period) not in order]:
                raise source.error(
                    f"{self.column} has {strays[0]!r}, which is not listed under {self.key}.traits."
                    f"{self.column}. List every period there, from first to last."
                )
            return {period: order.index(folded(period)) for period in labels}
        if self.declared != "unordered":
            if not any(isinstance(period, str) for period in periods):
                return {period: float(period) for period in labels}
            if _are_dates(labels):
                return {period: step for step, period in enumerate(sorted(labels, key=_numbers_in))}
        raise source.error(
            f"{self.key}.markets.time is {self.column}, whose values have no order that can be "
            f"read: {short_list(labels)}. List them from first to last under {self.key}.traits, "
            f"as in {self.column}: [{', '.join(map(quoted, periods[:2]))}, ...]."
        )

    def dated(self, tables: Study, people: Source, couples: Source) -> Study:
        """The tables with their timeline, to which the projected markets have moved."""
        dates = self.dates(list(dict.fromkeys(tables.keys[self.column].tolist())), people)
        keys = tables.keys.to_numpy(dtype=object).tolist()
        markets = Timeline.of(tables.by, keys, self.column, dates).observed
        singles, marriages = tables.split(tables.singles), tables.split(tables.marriages)
        observed, projected = [], []
        for market in markets:
            if not self.is_projected(market.period):
                observed.append(market)
                continue
            if count := marriages[market.name]["marriages"].sum():
                raise couples.error(
                    f"it has {count:,.12g} marriages in {market.name}, which {self._listed}. A "
                    "projected period has singles only: take it off that list, or remove its rows."
                )
            types = singles[market.name]
            for sex, who in PEOPLE.items():
                if not types["available"][types["sex"] == sex].any():
                    raise self._without_singles(people, f"{who} in {market.name}")
            projected.append(replace(market, available=types["available"].tolist()))
        # Named anew, as the study's tables will name them without the projected ones.
        names = market_names(market.key for market in observed)
        renamed = [replace(m, name=name) for m, name in zip(observed, names, strict=True)]
        timeline = Timeline(self.column, renamed, projected)
        self._check_origins(timeline, people)
        dated = replace(tables.only([market.name for market in observed]), time=timeline)
        _warn_of_lost_types(dated, people)
        return dated

    def check_present(self, periods: Sequence[Cell], people: Source) -> None:
        """`periods` are those of the singles."""
        for period in self.projected:
            if folded(period) not in map(folded, periods):
                raise self._without_singles(people, f"singles in {label(period)}")

    def _check_origins(self, timeline: Timeline, people: Source) -> None:
        for market in timeline.projected:
            if timeline.origin_of(market) is None:
                raise people.error(
                    f"{market.name}, which {self._listed}, has no earlier period with marriages "
                    "to set out from. Take it off that list."
                )
        # A place that is observed to the end needs singles in every period that follows.
        last = max(timeline.periods)
        current = [market.place for market in timeline.observed if market.date == last]
        given = {(market.period, market.place) for market in timeline.projected}
        for period in dict.fromkeys(m.period for m in timeline.projected if m.date > last):
            if lacking := [place for place in current if (period, place) not in given]:
                raise self._without_singles(people, f"singles for {lacking[0]} in {period}")

    def _without_singles(self, people: Source, whom: str) -> InputError:
        return people.error(
            f"it has no {whom}, which {self._listed}. A projection needs that period's available "
            "men and women: add their rows, or take the period off that list."
        )

    @property
    def _listed(self) -> str:
        return f"is listed under {self.key}.markets.project"


def _warn_of_lost_types(tables: Study, people: Source) -> None:
    """In an observed period a type's marriages would show that its row is missing. Here none do."""
    available = dict(zip(tables.names, tables.by_type(tables.singles["available"]), strict=True))
    for market in tables.timeline.projected:
        origin = tables.timeline.origin_of(market)
        assert origin is not None
        lost = np.flatnonzero((available[origin.name] > 0) & np.equal(market.available, 0))
        if len(lost):
            people.warnings.append(
                f"{counted(len(lost), 'type')} with people in {origin.name} had none in "
                f"{market.name}, such as {describe_type(tables, lost[0])}. They are projected not "
                "to marry. If their rows are missing, add them."
            )


def _are_dates(labels: Sequence[str]) -> bool:
    """Labels of one form whose first number is a year, such as 2010Q1, 2010-03 or 1990–94."""
    forms = {_DIGITS.sub("#", folded(text)) for text in labels}
    years = [_DIGITS.findall(text)[:1] for text in labels]
    return len(forms) == 1 and all(year and len(year[0]) == 4 for year in years)


def _numbers_in(text: str) -> list[int]:
    return list(map(int, _DIGITS.findall(text)))
