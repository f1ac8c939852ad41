"""Tables 1 and 2: who was available, and who married."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pandas as pd

from marriage.exhibits.results import Results
from marriage.exhibits.table import Column, Panel, Table
from marriage.study.partition import cross_sum
from marriage.study.traits import EDUCATION_LEVELS
from marriage.wording.formats import MISSING, decimals_for, listing, number, percent


@dataclass(frozen=True)
class Unit:
    """Millions or thousands, as in the paper, where the smallest count stays legible."""

    suffix: str
    size: float
    decimals: int

    @classmethod
    def of(cls, counts: Iterable[float]) -> "Unit":
        counts = list(counts)
        for name, size in (("millions", 1e6), ("thousands", 1e3)):
            if min((count for count in counts if count > 0), default=0) >= size / 2:
                return cls(f", in {name}", size, 2)
        whole = all(float(count).is_integer() for count in counts)
        return cls("", 1, 0 if whole else decimals_for(counts))

    def __call__(self, count: float) -> str:
        return number(count / self.size, self.decimals)


def singles(results: Results) -> Table:
    parts = []
    for side in results.sides:
        counts = side.rows.sum(side.available)
        part = {"sex": side.sex, "trait": side.rows.name, "level": side.rows.labels}
        parts.append(
            pd.DataFrame(part | {"available": counts, "percent": 100 * counts / counts.sum()})
        )
    data = pd.concat(parts, ignore_index=True)
    unit = Unit.of(data["available"])
    shown = {
        (row.sex, row.trait, row.level): [unit(row.available), percent(row.percent, 1)]
        for row in data.itertuples()
    }
    traits = list(dict.fromkeys(data["trait"]))
    rows = [
        [level if len(traits) == 1 else f"{trait}: {level}"]
        + [cell for s in results.sides for cell in shown.get((s.sex, trait, level), [MISSING] * 2)]
        for trait, level in dict.fromkeys(zip(data["trait"], data["level"], strict=True))
    ]
    totals = [cell for side in results.sides for cell in (unit(side.available.sum()), "")]
    return Table(
        f"Available singles by sex and {listing(traits)}{unit.suffix}",
        data,
        [Column(listing(traits).capitalize(), align="left")]
        + [Column(heading, sex) for sex in ("Men", "Women") for heading in ("Number", "Share")],
        [Panel(rows), Panel([["Total", *totals]])],
        education_key(results),
    )


def marriages(results: Results) -> Table:
    husbands, wives = results.men.rows, results.women.rows
    counts = cross_sum(results.observed, husbands, wives)
    pairs = pd.MultiIndex.from_product([husbands.labels, wives.labels], names=["husband", "wife"])
    unit = Unit.of(counts.flat)
    margins = np.column_stack([counts, counts.sum(axis=1)])
    rows = [[label, *map(unit, row)] for label, row in zip(husbands.labels, margins, strict=True)]
    return Table(
        f"Marriages by {listing(dict.fromkeys([husbands.name, wives.name]))}{unit.suffix}",
        pd.DataFrame({"marriages": counts.ravel()}, index=pairs).reset_index(),
        [
            Column(f"Husband's {husbands.name}", align="left"),
            *(Column(label, f"Wife's {wives.name}") for label in wives.labels),
            Column("Total"),
        ],
        [Panel(rows), Panel([["Total", *map(unit, margins.sum(axis=0))]])],
        education_key(results),
    )


def education_key(results: Results) -> list[str]:
    if tuple(results.men.rows.labels) != EDUCATION_LEVELS:
        return []
    return ["HS: high school or less. Col: some college or a degree. GS: graduate school."]
