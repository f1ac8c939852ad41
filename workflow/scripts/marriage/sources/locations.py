"""Where raw files lie and what they are called. Light enough for the Snakefile to import."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from marriage.config.errors import SetupError

KEY_VARIABLE = "IPUMS_API_KEY"
KEY_PAGE = "https://account.ipums.org/api_keys"
WHEEL = "mec-0.231-py3-none-any"
_DATA_ENDINGS = (".dat.gz", ".dat", ".csv.gz", ".csv")


@dataclass(frozen=True)
class Extract:
    """An IPUMS extract: its XML codebook and its data, fixed-width or CSV."""

    codebook: str
    data: str

    @property
    def in_place(self) -> bool:
        return Path(self.codebook).is_file() and Path(self.data).is_file()


def extract_names(settings: Mapping[str, Any]) -> dict[str, str]:
    """What the workflow calls each collection's extract. Other samples get another name."""
    return {"cps": f"cps{settings['cps_year']}", "usa": settings["census_sample"]}


def find_extract(folder: str, collection: str, own_name: str) -> Extract:
    """The extract downloaded by hand, such as cps_00012.xml, or else the workflow's own."""
    by_hand = re.compile(rf"({collection}_\d+)\.(xml|(dat|csv)(\.gz)?)")
    stems = sorted({m[1] for path in Path(folder).glob("*") if (m := by_hand.fullmatch(path.name))})
    if not stems:
        return Extract(f"{folder}/{own_name}.xml", f"{folder}/{own_name}.dat.gz")
    if len(stems) > 1:
        raise SetupError(
            f"{folder} holds several IPUMS {collection.upper()} extracts: {', '.join(stems)}. "
            "Move all but the one to use out of that folder."
        )
    stem = f"{folder}/{stems[0]}"
    extract = Extract(f"{stem}.xml", _first_present(*(stem + end for end in _DATA_ENDINGS)))
    if not extract.in_place:
        absent = extract.data if Path(extract.codebook).is_file() else extract.codebook
        raise SetupError(
            f"{absent} is missing. An IPUMS extract needs both its data file, fixed-width or CSV, "
            "and its DDI codebook: download both from the extract's page into that folder."
        )
    return extract


def stand_in_extract(folder: str, collection: str) -> Extract:
    return Extract(f"{folder}/{collection}_00001.xml", f"{folder}/{collection}_00001.dat.gz")


def marriage_name(year: int) -> str:
    return f"marr{year % 100}"


def find_marriages(folder: str, year: int) -> str:
    """A year's marriage file. One that was unpacked by hand, or by a browser, comes first."""
    names = {path.name.lower(): path.name for path in Path(folder).glob("*") if path.is_file()}
    forms = [marriage_name(year) + suffix for suffix in (".dat", ".txt", "", ".zip")]
    return f"{folder}/{next((names[form] for form in forms if form in names), forms[-1])}"


def not_in_place(folder: str, stems: Iterable[str], *suffixes: str) -> list[str]:
    """The stems that lack a file."""
    return [s for s in stems if not all(Path(folder, s + end).is_file() for end in suffixes)]


def _first_present(*paths: str) -> str:
    return next((path for path in paths if Path(path).is_file()), paths[0])
