"""Download a year's marriage file from NBER."""

import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from marriage.sources.download.transfer import Session
from marriage.sources.us1987.fixed_width import DAMAGED


def download_marriages(target: Path, settings: Mapping[str, Any]) -> None:
    url = f"{settings['nber_url'].rstrip('/')}/{target.name}"
    remedy = f"Run again to continue, or download {url} by hand into {target.parent}."
    with Session(url, settings) as session:
        session.stage(url, target, _find_fault, remedy).replace(target)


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
