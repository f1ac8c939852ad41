"""A study's markets as places in time, under `markets.time`. Light enough for the Snakefile."""

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from marriage.storage.damage import read_json
from marriage.study.traits import label, market_names

# A forecast rests on a fit to at most so many periods, and the backtest looks so many ahead. With
# no such limits, the cost would grow with the square of the periods.
WINDOW, AHEAD = 10, 10
# With fewer past errors than this, a projection gets no interval.
FEWEST_ERRORS = 5


@dataclass(frozen=True)
class DatedMarket:
    """`key` has its values of the `by` columns: its `period`, and those that name its `place`.

    `date` is the period as a number, or if periods are labels, the count of those before it.
    Only a projected market has `available`, its singles of each type.
    """

    name: str
    key: Sequence[str]
    place: str
    period: str
    date: float
    available: Sequence[float] = ()


def horizon(origin: DatedMarket, target: DatedMarket) -> float:
    """Rounded, so that equal spans of fractional dates are equal."""
    return round(target.date - origin.date, 9)


@dataclass(frozen=True)
class Timeline:
    """The key `time` of data/provenance.json. A place's markets are in the order of time."""

    column: str
    observed: Sequence[DatedMarket]
    projected: Sequence[DatedMarket] = ()

    @staticmethod
    def of(
        by: Sequence[str],
        keys: Iterable[Sequence[float | str]],
        column: str,
        dates: Mapping[str, float],
    ) -> "Timeline":
        """For the markets of these `keys`, given the date of each period."""
        labels, at = [tuple(map(label, key)) for key in keys], list(by).index(column)
        markets = [
            DatedMarket(name, key, ", ".join(key[:at] + key[at + 1 :]), key[at], dates[key[at]])
            for name, key in zip(market_names(labels), labels, strict=True)
        ]
        return Timeline(column, markets)

    @staticmethod
    def read(provenance: str | Path) -> "Timeline | None":
        if (saved := read_json(provenance).get("time")) is None:
            return None
        markets = ([DatedMarket(**m) for m in saved[part]] for part in ("observed", "projected"))
        return Timeline(saved["column"], *markets)

    def __getitem__(self, name: str) -> DatedMarket:
        return self._by_name[name]

    @cached_property
    def places(self) -> dict[str, list[DatedMarket]]:
        """Each place's observed markets. With no other `by` column, the one place has no name."""
        places: dict[str, list[DatedMarket]] = {}
        for market in self.observed:
            places.setdefault(market.place, []).append(market)
        return places

    @cached_property
    def periods(self) -> dict[float, str]:
        """The observed periods by their dates, in order."""
        return dict(sorted({market.date: market.period for market in self.observed}.items()))

    @property
    def has_history(self) -> bool:
        """Whether some place is observed more than once."""
        return len(self.observed) > len(self.places)

    def origin_of(self, market: DatedMarket) -> DatedMarket | None:
        """The last market of its place that was observed before it."""
        earlier = [each for each in self.places.get(market.place, []) if each.date < market.date]
        return earlier[-1] if earlier else None

    def period_before(self, market: DatedMarket, ahead: float) -> str:
        """The period of the origin from which this market is at that horizon."""
        return next(m.period for m in self.places[market.place] if horizon(m, market) == ahead)

    def only(self, names: Collection[str]) -> "Timeline":
        return replace(self, observed=[m for m in self.observed if m.name in names], projected=())

    @cached_property
    def _by_name(self) -> dict[str, DatedMarket]:
        return {market.name: market for market in (*self.observed, *self.projected)}
