"""Arguments and results that come one for each market.

Inside the library there are always one or more markets, each with a name.
"""

from collections.abc import Collection, Hashable, Mapping
from typing import Any, TypeVar, cast

from matchfn._printing import Display, Printed, counted
from matchfn.errors import InputError

# The name of a market that was given by itself, and not in a dict.
UNNAMED = ""

Value = TypeVar("Value")


class SeveralMarkets(InputError, AttributeError):
    """What one market has was asked of several. As an AttributeError, it lets `hasattr` say no."""


class ByMarket(dict[Hashable, Value]):
    """A dict by market. With one market in it, it also has the attributes of that one's value."""

    def __getattr__(self, name: str) -> Any:
        values = list(self.values())
        if name.startswith("__") or not values or not hasattr(values[0], name):
            raise AttributeError(f"a dict by market has no attribute {name!r}")
        if len(values) > 1:
            first = next(iter(self))
            raise SeveralMarkets(
                f"each of the markets {listed(self)} has its own {name}: choose one, as in "
                f"[{first!r}].{name}, or work with fit.markets[{first!r}]"
            )
        return getattr(values[0], name)

    def __repr__(self) -> str:
        display = self._display()
        return display.text() if display else super().__repr__()

    def _repr_html_(self) -> str | None:
        display = self._display()
        return display.html() if display else None

    def _display(self) -> Display | None:
        """A line for each market, where its value would print as a whole table."""
        if not self or not all(isinstance(value, Printed) for value in self.values()):
            return None
        rows = [[repr(name), cast(Printed, value)._title] for name, value in self.items()]
        title = f"A dict of {counted(len(self), 'market')}"
        return Display(title, header=["market", ""], rows=rows).shortened()


def of_one_market(what: str, given: Value | ByMarket[Value]) -> Value:
    """For a function of one market, which may be given the `model` or `matching` of a JointFit."""
    if not isinstance(given, ByMarket):
        return given
    if len(given) > 1:
        raise InputError(
            f"{what} is for the markets {listed(given)}: give that of one, from fit.markets[name]"
        )
    return next(iter(given.values()))


def named(what: str, given: Any, markets: Collection[Hashable]) -> Mapping[Hashable, Any]:
    """A dict by market as it is, or else the value of the only market under its name."""
    if not isinstance(given, Mapping):
        if len(markets) > 1:
            raise InputError(
                f"give {what} as dicts by market, or use fit.markets: its markets are "
                + listed(markets)
            )
        return dict.fromkeys(markets, given)
    if unknown := set(given) - set(markets):
        remedy = f"its markets are {listed(markets)}"
        if list(markets) == [UNNAMED]:
            remedy = f"it is for one market, so give {what} without a dict"
        raise InputError(f"the fit has no market among {unknown}: {remedy}")
    return given


def for_each(what: str, given: Any, markets: Collection[Hashable]) -> dict[Hashable, Any]:
    """A value for every market, in their order: from a dict of them all, or the same for each."""
    if not isinstance(given, Mapping):
        return dict.fromkeys(markets, given)
    if set(given) != set(markets):
        remedy = f"give one for each of {list(markets)}"
        if list(markets) == [UNNAMED]:
            remedy = "the data are one market, so give only that market's"
        raise InputError(f"{what} is for {list(given)}: {remedy}")
    return {name: given[name] for name in markets}


def listed(markets: Collection[Hashable]) -> str:
    return ", ".join(map(repr, markets))
