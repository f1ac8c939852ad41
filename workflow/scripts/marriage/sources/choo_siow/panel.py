"""Choo and Siow's four markets: two censuses, in the states with and without abortion reform."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import rdata

from marriage.errors import InputError
from marriage.sources.choo_siow.market import AGES, CITATION
from marriage.sources.choo_siow.panel_files import BY, MARKETS, find_fault
from marriage.sources.provenance import describe_file
from marriage.study.tables import StudyTables, pair_types
from marriage.study.timeline import Timeline
from marriage.study.traits import SEXES, Trait

# Each R object is a list, which begins with these.
_ELEMENTS = ("count", "weight_squares")


def read_panel(available: Path, marriages: Path) -> StudyTables:
    people, couples = map(_objects, (available, marriages))
    traits = (Trait("age", "numeric", AGES),)
    types = pd.DataFrame({"sex": np.repeat(SEXES, len(AGES)), "age": AGES * 2})
    singles = pd.DataFrame(list(MARKETS.values()), columns=BY).merge(types, how="cross")
    cells = pair_types(singles, traits)
    for place, name in enumerate(_ELEMENTS):
        singles["available" if name == "count" else name] = np.concatenate(
            [np.ravel(people[f"avail{code}"][place], order="F") for code in MARKETS]
        )
        cells["marriages" if name == "count" else name] = np.concatenate(
            [np.ravel(couples[f"marr{code}{code[-1].upper()}"][place]) for code in MARKETS]
        )
    return StudyTables(traits, singles, cells)


def timeline() -> Timeline:
    years = {str(year): year for year, _ in MARKETS.values()}
    return Timeline.of(BY, MARKETS.values(), BY[0], years)


def provenance(*files: Path) -> dict[str, Any]:
    return {
        "title": "United States, 1971/72 and 1981/82 (Choo and Siow's four markets)",
        "synthetic": False,
        "description": (
            "Unmarried men and women aged 16 to 75 in the censuses of 1970 and 1980, and their "
            "marriages in the two years after each, in the states that had reformed their "
            "abortion laws and in those that had not."
        ),
        "citations": [CITATION, "The tables as distributed in the TraME project's TraME-Datasets."],
        "files": [describe_file(file) for file in files],
        "notes": ["A market's year is that of its census. Marriages are the sum of two years."],
    }


def _objects(path: Path) -> Mapping[str, Any]:
    if fault := find_fault(path, path.name):
        raise InputError(f"{fault}. Delete {path} and run again to download it afresh.")
    return rdata.read_rda(path)
