"""The files of Choo and Siow's four markets. Light enough for the Snakefile to import."""

from pathlib import Path

from marriage.storage.records import sha256

AVAILABLE, MARRIAGES = "nAvailv4", "nMarrv4"
SHA256 = {
    f"{AVAILABLE}.RData": "5205a59338fec738405528d01331b0ade4112164a9846e17522f1630d62d5409",
    f"{MARRIAGES}.RData": "71df264f12a5b8a6e4406643843f722a882c8774cb858add9d2af5d083b45d21",
}
BY = ("year", "states")
# By the code in the names of the files' objects.
MARKETS = {
    "70n": (1970, "non-reform"),
    "70r": (1970, "reform"),
    "80n": (1980, "non-reform"),
    "80r": (1980, "reform"),
}


def locate(stem: str, folder: str, other: str) -> str:
    """A file's path in the study's `folder`, unless it was put in the `other` by hand."""
    own, by_hand = (f"{place}/{stem}.RData" for place in (folder, other))
    return by_hand if Path(by_hand).is_file() and not Path(own).is_file() else own


def find_fault(path: Path, name: str) -> str | None:
    found = sha256(path)
    return (
        None
        if found == SHA256[name]
        else f"{name} has the SHA-256 hash {found}, not {SHA256[name]}"
    )
