"""The observed markets, as the report's panel "What if" needs them to solve a scenario."""

from typing import Any

import numpy as np

from marriage.arrays import Floats
from marriage.exhibits.results import Results
from marriage.exhibits.sides import Side
from marriage.study.groups import MOST_LEVELS
from marriage.study.partition import Grouping, coarse
from marriage.study.tables import describe_type
from marriage.study.traits import Trait
from marriage.wording.formats import level

# The pairs of types that the page holds, in all markets. Each takes up to 15 bytes.
MOST_CELLS = 250_000
# As a share of a type's people: fewer singles are what rounding leaves when all of them married.
_NO_SINGLES = 1e-12


def panel_data(results: Results) -> dict[str, Any] | None:
    """None if a market is too large. Of too many markets it has the last.

    Types are listed men first. A `places` gives each type's place among the levels or labels
    beside it, or −1 if its sex lacks the trait.
    """
    room = MOST_CELLS // results.observed.size
    if not room:
        return None
    names = results.markets[-room:]
    latest = results.tables.summed(results.tables.latest_period())
    pooled = latest if set(latest) <= set(names) else names[-1:]
    varied = [trait for trait in results.traits if len(trait.levels) > 1]
    ordered = [trait.name for trait in varied if trait.kind != "unordered"]
    axes = {s.spouse: s.usual_axis for s in results.sides if s.usual_axis.name in ordered}
    charted = [axis.name for axis in axes.values()]
    # The table opens with a trait that the charts do not show, and the scenario's if it can.
    by_interest = sorted(
        varied, key=lambda t: (t.name in charted, t.name not in results.scenario_traits)
    )
    return {
        "study": results.folder.name,
        "marketCount": len(results.markets),
        "markets": [_market(results, name) | {"pooled": name in pooled} for name in names],
        "sexes": results.tables.pooled_singles["sex"].tolist(),
        "traits": [_trait(results, trait) for trait in varied],
        "groups": [
            {
                "name": trait.name,
                "husbands": _few(results.men, trait),
                "wives": _few(results.women, trait),
            }
            for trait in by_interest
        ],
        "axes": [{"spouse": who, "name": a.name} | _partition(a) for who, a in axes.items()],
    }


def _market(results: Results, name: str) -> dict[str, Any]:
    market = results.of(name)
    couples, people = market.observed, np.concatenate([side.available for side in market.sides])
    singles = np.maximum(people - np.append(couples.sum(axis=1), couples.sum(axis=0)), 0)
    problem = None
    if (all_married := (people > 0) & (singles <= _NO_SINGLES * people)).any():
        who = describe_type(results.tables, int(all_married.argmax()))
        remark = results.tables.about_market(name, f"all of {who} married")
        problem = f"There is no answer without a model: {remark}, which leaves no singles to go by."
    elif not couples.any():
        problem = f"There is no answer: {results.tables.about_market(name, 'nobody married')}."
    rows = [_short(row) for row in couples]
    return {"name": name, "couples": rows, "singles": _short(singles), "problem": problem}


def _trait(results: Results, trait: Trait) -> dict[str, Any]:
    places = {each: place for place, each in enumerate(trait.levels)}
    return {
        "name": trait.name,
        "ordered": trait.kind != "unordered",
        "levels": trait.levels,
        "labels": [level(each) for each in trait.levels],
        "places": [places.get(each, -1) for each in results.tables.pooled_singles[trait.name]],
    }


def _few(side: Side, trait: Trait) -> dict[str, Any]:
    """Few enough groups for a table."""
    groups = side.traits.get(trait.name, side.whole)
    if len(groups) > MOST_LEVELS:
        groups = coarse(groups, side.available, trait.kind)
    return _partition(groups)


def _partition(groups: Grouping) -> dict[str, Any]:
    return {"labels": list(groups.labels), "places": groups.codes.tolist()}


def _short(counts: Floats) -> list[float]:
    """To 12 digits, and whole numbers with no decimal point."""
    return [int(n) if n.is_integer() else float(f"{n:.12g}") for n in counts.tolist()]
