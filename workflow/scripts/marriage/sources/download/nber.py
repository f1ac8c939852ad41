"""Download a year's marriage file from NBER."""

import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from marriage.errors import InputError
from marriage.sources.download.transfer import RefusedError, Session
from marriage.sources.locations import find_marriages
from marriage.sources.us1987.fixed_width import DAMAGED


def download_marriages(
    target: Path, settings: Mapping[str, Any], years: Sequence[int] = ()
) -> None:
    """Download one file. If NBER refuses, the error names all that are missing of these years'."""
    site = settings["nber_url"].rstrip("/")
    url = f"{site}/{target.name}"
    remedy = f"Run again to continue, or download {url} by hand into {target.parent}."
    try:
        with Session(url, settings) as session:
            session.stage(url, target, _find_fault, remedy).replace(target)
    except RefusedError as error:
        needed = {target, *(Path(find_marriages(str(target.parent), year)) for year in years)}
        addresses = "".join(f"  {site}/{p.name}\n" for p in sorted(needed) if not p.is_file())
        raise InputError(
            f"NBER does not serve its marriage files to this program: {error.answer}. Fetch "
            f"these in a browser:\n{addresses}Put them in {target.parent.resolve()} and run "
            "again. Any IPUMS downloads go on meanwhile: let this run finish them."
        ) from None


def _find_fault(path: Path) -> str | None:
    """NBER publishes no hash, so the archive's own checksums are the check."""
    try:
        with zipfile.ZipFile(path) as archive:
            whole = archive.testzip() is None
    except NotImplementedError:
        return None  # an old method of compression: the reader says how to unpack it
    except (*DAMAGED, OSError):
        whole = False
    return None if whole else "the reply is a web page or a damaged archive, not the zip file"
