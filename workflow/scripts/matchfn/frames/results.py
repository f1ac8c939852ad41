"""A fit's results as DataFrames."""

from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np

from matchfn._by_market import UNNAMED
from matchfn.errors import InputError
from matchfn.frames.market import Market, labelled
from matchfn.matching import warn_if_orders_differ

if TYPE_CHECKING:
    from pandas import DataFrame


class LabelledResults:
    """The methods of a `Fit` that return frames. All but `coefficients` need a `Market`."""

    def coefficients(self: Any, level: float = 0.95) -> "DataFrame":
        """The parameters, by name.

        Parameters
        ----------
        level : float
            Of the confidence intervals.

        Returns
        -------
        DataFrame
            `estimate`, `se`, `lower`, `upper` and `status`. What the data do not give is NaN.
        """
        import pandas as pd

        missing = np.full(len(self.names), np.nan)
        lower, upper = (missing, missing) if self.no_se_reason else self.ci(level)
        columns = {
            "estimate": np.where(np.isin(self.status, ["estimated", "bound"]), self.theta, np.nan),
            "se": missing if self.no_se_reason else self.se,
            "lower": lower,
            "upper": upper,
            "status": self.status,
        }
        return pd.DataFrame(columns, index=pd.Index(self.names, name="name"))

    def couples(self) -> "DataFrame":
        """The marriages of each pair of types.

        Returns
        -------
        DataFrame
            The spouses' traits, `observed`, `fitted`, and each estimated surplus. For several
            markets, the first column is `market`.
        """

        def table(market: Market, fit: Any) -> "DataFrame":
            columns = {"observed": market.couples, "fitted": fit.matching.couples}
            columns |= {name: getattr(fit.model, name) for name in fit.family.linear}
            return market.cells.assign(**{name: each.ravel() for name, each in columns.items()})

        return _in_each_market(self, table)

    def singles(self) -> "DataFrame":
        """The people of each type who stay single.

        Returns
        -------
        DataFrame
            `sex`, the traits, `available`, `observed` and `fitted`. For several markets, the first
            column is `market`.
        """

        def table(market: Market, fit: Any) -> "DataFrame":
            available, fitted = np.append(market.men, market.women), fit.matching.singles
            return market.types.assign(available=available, observed=market.singles, fitted=fitted)

        return _in_each_market(self, table)

    def changes(
        self: Any,
        singles: "DataFrame | Mapping[Any, DataFrame] | None" = None,
        t: Any = 1.0,
        *,
        by: Any = None,
        level: float = 0.95,
        anchored: bool = False,
    ) -> "DataFrame":
        """A counterfactual's change in marriages, by groups of couples: `effect`, with labels.

        Parameters
        ----------
        singles : DataFrame or dict, optional
            The new supplies: `sex`, the traits and `available`. By default the observed ones.
            Several markets need a dict by market, or one table with the columns of their `key`.
            Only those that are named take part.
        t : float, array_like, Series or dict
            The factor on the matching function: in all markets, or by market. A Series has the
            index of `Market.pairs`.
        by : str, Series or list of them, optional
            Groups the rows of `Market.pairs`, as in `groupby`. By default there is one total. A
            group need not occur in every market.
        level : float
            Of the confidence intervals.
        anchored : bool
            As for `effect`.

        Returns
        -------
        DataFrame
            `fitted`, `change`, `se`, `lower` and `upper`, with a row for each group, summed over
            the markets that take part.
        """
        import pandas as pd

        men, women, factors, members = {}, {}, {}, {}
        for name, scenario in self._scenarios(singles, None, t).items():
            market = labelled(self._markets[name].observed)
            men[name], women[name] = scenario.men, scenario.women
            factors[name], members[name] = _by_cell(market, scenario.t), _groups(market, by)
        keys = by if isinstance(by, list) else [by]
        if not all(key is None or isinstance(key, str) for key in keys):
            warn_if_orders_differ("Series in by", [self._markets[name].observed for name in men])
        # A row for each group of any market, which is empty where a market lacks that group.
        table = pd.concat(members.values(), axis=1, keys=range(len(members)), sort=len(members) > 1)
        groups = {
            name: table[place].fillna(0).to_numpy().reshape(-1, len(men[name]), len(women[name]))
            for place, name in enumerate(members)
        }
        effect = self.effect(men, women, factors, groups=groups, anchored=anchored)
        lower, upper = effect.ci(level)
        columns = {"fitted": effect.fitted, "change": effect.change, "se": effect.se}
        return pd.DataFrame(columns | {"lower": lower, "upper": upper}, index=table.index)


def _by_cell(market: Market, t: Any) -> Any:
    """A Series with the index of the market's `pairs` becomes a matrix."""
    import pandas as pd

    if not isinstance(t, pd.Series):
        return t
    return t.reindex(market.pairs.index).to_numpy(dtype=float).reshape(market.couples.shape)


def _groups(market: Market, by: Any) -> "DataFrame":
    """A row for each group, with a one in each of its cells."""
    import pandas as pd

    from matchfn.frames.wording import suggestion

    if by is None:
        return pd.DataFrame(np.ones((1, market.couples.size)), ["total"])
    for name in by if isinstance(by, list) else [by]:
        if isinstance(name, str) and name not in market.pairs:
            hint = suggestion(name, market.pairs)
            raise InputError(f"by has {name!r}, which is no column: {hint}")
    grouped = market.pairs.groupby(by, observed=True, dropna=False)
    members = np.arange(grouped.ngroups)[:, None] == grouped.ngroup().to_numpy()
    return pd.DataFrame(members, grouped.size().index, dtype=float)


def _in_each_market(whole: Any, table: Callable[[Market, Any], "DataFrame"]) -> "DataFrame":
    import pandas as pd

    tables = {name: table(labelled(fit.observed), fit) for name, fit in whole.markets.items()}
    if list(tables) == [UNNAMED]:
        return tables[UNNAMED]
    stacked = pd.concat(tables.values(), ignore_index=True)
    names = [name for name, each in tables.items() for _ in range(len(each))]
    stacked.insert(0, "market", names, allow_duplicates=True)
    return stacked
