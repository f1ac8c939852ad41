"""Download a file of Choo and Siow's four markets from the TraME project."""

from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

from marriage.sources.choo_siow.panel_files import find_fault
from marriage.sources.download.transfer import Session


def download_panel(target: Path, settings: Mapping[str, Any]) -> None:
    url = f"{settings['trame_url'].rstrip('/')}/{target.name}"
    remedy = f"Run again to continue, or download {url} by hand into {target.parent}."
    with Session(url, settings) as session:
        session.stage(url, target, partial(find_fault, name=target.name), remedy).replace(target)
