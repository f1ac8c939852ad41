"""How often the interval of `mf.supply_elasticity` holds the truth, in synthetic panels."""

import warnings
from dataclasses import asdict, dataclass

import numpy as np
import pandas as pd

import matchfn as mf
from marriage.markets.supply_elasticity import RUNS

ELASTICITY, TYPES = 0.3, 5
# The standard deviations between markets of each type's log taste for marriage and log supply.
_TASTES, _SUPPLIES = 0.05, 0.2
_GAP = np.abs(np.subtract.outer(range(TYPES), range(TYPES)))


@dataclass(frozen=True)
class Panel:
    """`persistence` is the correlation of one market's tastes and supplies with the next one's.

    `surplus` sets the share who marry. With `runs`, neighbouring markets are left out together.
    """

    markets: int
    surplus: float = -2.0
    persistence: float = 0.0
    runs: bool = False
    instrumented: bool = False

    def draw(self, rng: np.random.Generator) -> dict[int, mf.Matching]:
        shocks, markets = rng.normal(size=(4, TYPES)), {}
        for name in range(self.markets):
            news = np.sqrt(1 - self.persistence**2) * rng.normal(size=shocks.shape)
            shocks = self.persistence * shocks + news
            (his, hers), (men, women) = _TASTES * shocks[:2], 1e5 * np.exp(_SUPPLIES * shocks[2:])
            t = np.exp(self.surplus - _GAP / 2 + his[:, None] + hers)
            couples = mf.solve(mf.CSW(0, ELASTICITY), men, women, t=t).couples
            markets[name] = mf.Matching.from_supplies(rng.poisson(couples), men, women)
        return markets

    def estimate(self, markets: dict[int, mf.Matching]) -> mf.SupplyElasticity:
        clusters = {name: name * RUNS // self.markets for name in markets} if self.runs else None
        with warnings.catch_warnings(action="ignore", category=mf.IdentificationWarning):
            return mf.supply_elasticity(markets, clusters=clusters, instrumented=self.instrumented)


PANELS = (
    *(Panel(markets) for markets in (4, 6, 10, 28)),
    Panel(28, surplus=0.0),
    Panel(28, surplus=0.0, instrumented=True),
    Panel(28, persistence=0.9),
    Panel(28, persistence=0.9, runs=True),
)


def coverage(panel: Panel, replications: int, seed: int) -> dict[str, float]:
    """A row of the table. Panels that differ only in their method get the same draws."""
    rows = []
    for replication in range(replications):
        markets = panel.draw(np.random.default_rng([seed, replication]))
        found, first = panel.estimate(markets), markets[0]
        rows.append(
            {
                "percent_married": 100 * first.couples.sum() / first.men.sum(),
                "bias": found.estimate - ELASTICITY,
                "width": found.upper - found.lower,
                "coverage": 100 * (found.lower <= ELASTICITY <= found.upper),
            }
        )
    return asdict(panel) | pd.DataFrame(rows).mean().to_dict() | {"replications": replications}
