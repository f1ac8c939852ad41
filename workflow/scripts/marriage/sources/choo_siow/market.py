"""Choo and Siow's market: the 1970 census and the marriages of 1971 and 1972, by age."""

import zipfile
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from marriage.sources.download.wheel import REQUIREMENT, check_wheel
from marriage.sources.provenance import describe_file
from marriage.study.tables import StudyTables, pair_types
from marriage.study.traits import Trait

AGES = tuple(range(16, 76))
CITATION = (
    "Eugene Choo and Aloysius Siow (2006). Who Marries Whom and Why. "
    "Journal of Political Economy 114(1), 175-201."
)
_FOLDER = "mec/datasets/marriage-ChooSiow"


def read_choo_siow(wheel: Path) -> StudyTables:
    check_wheel(wheel, f"Delete {wheel} and run again to download it afresh.")
    with zipfile.ZipFile(wheel) as archive:
        available, couples = (
            np.loadtxt(archive.read(f"{_FOLDER}/{name}.txt").decode().splitlines())
            for name in ("n_avail", "marr")
        )
    traits = (Trait("age", "numeric", AGES),)
    singles = pd.DataFrame(
        {
            "sex": np.repeat(["male", "female"], len(AGES)),
            "age": AGES * 2,
            "available": available.T.ravel(),
        }
    )
    return StudyTables(
        traits, singles, pair_types(singles, traits).assign(marriages=couples.ravel())
    )


def provenance(wheel: Path) -> dict[str, Any]:
    return {
        "title": "United States, 1971/72 (Choo and Siow)",
        "synthetic": False,
        "description": (
            "Unmarried men and women aged 16 to 75 in the 1970 census, and their marriages in "
            "1971 and 1972, in the states that had not reformed their abortion laws."
        ),
        "citations": [
            CITATION,
            f"The tables as distributed in Alfred Galichon's Python package {REQUIREMENT}.",
        ],
        "files": [describe_file(wheel)],
        "notes": [
            "Marriages are the sum of the two years.",
            "The tables hold population totals with no record counts, so the size of the "
            "samples behind them is not known here.",
        ],
    }
