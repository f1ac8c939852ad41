"""Pairing the newly married by their links to each other, in any order and in bounded memory."""

from collections.abc import Iterable, Iterator
from pathlib import Path

import numpy as np
import pandas as pd
from numpy.typing import NDArray

from marriage.arrays import Mask
from marriage.user_files.cells import MISSING
from marriage.user_files.source import Source

# `own` and `spouse` are hashes of the household with the person's number, and with the spouse's.
# `linked` says that a spouse is named, and `inside` that the person meets `where`.
RECORD = np.dtype(
    [
        ("own", "u8"),
        ("spouse", "u8"),
        ("row", "i8"),
        ("weight", "f8"),
        ("type", "i4"),
        ("single", "?"),
        ("linked", "?"),
        ("inside", "?"),
    ]
)
_PARTS = 64
# The multiplier of Fibonacci hashing: 2⁶⁴ over the golden ratio, which is odd.
_MULTIPLIER = np.uint64(0x9E3779B97F4A7C15)

Records = NDArray[np.void]


def identifiers(series: pd.Series) -> pd.Series:
    """As text in which 7, 7.0 and 007 are the same. As floats, long ones would lose digits."""
    text = series.astype("str").fillna("").str.strip()
    if not text.str.isascii().all():
        text = text.str.normalize("NFKC")
    powers = text.str.fullmatch(r"\d(\.\d+)?[eE]\+?\d{1,2}").to_numpy(dtype=bool)
    text[powers] = [f"{float(number):.0f}" for number in text[powers]]
    return text.str.replace(r"^0*(\d+)([.,]0*)?$", r"\1", regex=True)


def names_someone(spouses: pd.Series) -> Mask:
    return ~spouses.str.lower().isin(["0", *MISSING]).to_numpy(dtype=bool)


def hashed(parts: Iterable[pd.Series], start: NDArray[np.uint64]) -> NDArray[np.uint64]:
    """Two of ten million people share a hash in about one file of 400,000."""
    for part in parts:
        start = start * _MULTIPLIER + pd.util.hash_array(part.to_numpy(dtype=object))
    return start


class Links:
    """Records wait on disk, in parts so chosen that two spouses are in the same one."""

    def __init__(self, source: Source, folder: Path) -> None:
        self._source = source
        self._paths = [folder / str(part) for part in range(_PARTS)]

    def add(self, records: Records) -> None:
        # The sum is the same for both spouses.
        parts = (records["own"] + records["spouse"]) // np.uint64(2**40) % np.uint64(_PARTS)
        for part in np.unique(parts):
            with self._paths[part].open("ab") as file:
                records[parts == part].tofile(file)

    def pairs(self) -> Iterator[tuple[Records, Records, Records, Mask]]:
        """Part by part: each couple's two records, the unpaired, and whose spouse is outside."""
        for path in filter(Path.exists, self._paths):
            records = np.fromfile(path, dtype=RECORD)
            outside, records = records[~records["inside"]], records[records["inside"]]
            links, back = _link(records, "own", "spouse"), _link(records, "spouse", "own")
            self._refuse_repeats(records, links)
            partner, place = pd.Index(links).get_indexer(back), np.arange(len(records))
            first, alone = partner > place, (partner < 0) | (partner == place)
            apart = np.isin(back[alone], _link(outside, "own", "spouse"))
            yield records[first], records[partner[first]], records[alone], apart

    def _refuse_repeats(self, records: Records, links: NDArray[np.uint64]) -> None:
        if len(repeats := np.flatnonzero(pd.Index(links).duplicated())):
            repeat = repeats[0]
            rows = records["row"][links == links[repeat]]
            raise self._source.error(
                f"this row has the same household and person as row {rows[0]}. If the file stacks "
                f"several surveys, list their column too under {self._source.key}.household, as "
                "in [STATE, SERIAL], or pick one with where.",
                rows[1],
            )


def _link(records: Records, start: str, end: str) -> NDArray[np.uint64]:
    # Hashed once more, or the two sums would have the household's share in common.
    return pd.util.hash_array(records[start].copy()) + records[end]
