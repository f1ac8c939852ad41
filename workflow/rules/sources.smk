"""Which raw files are in place, and which of the paper's two studies runs by default."""

import os
from functools import cache

from marriage.sources import locations

RAW = Path(config["downloads"]["folder"]).as_posix()
RAW_CHOO_SIOW = f"{RAW}/choo_siow"
RAW_US1987 = f"{RAW}/us1987"
EXTRACT_NAMES = locations.extract_names(config["us1987"])


@cache
def default_paper_study():
    """The paper's own study if its data can be had, or else the stand-in, with a message."""
    has_extracts = any(Path(RAW_US1987).glob("*.xml")) or any(Path(RAW_US1987).glob("*.dat*"))
    if os.environ.get(locations.KEY_VARIABLE, "").strip() or has_extracts:
        return "us1987"
    logger.warning(
        "Running us1987_synthetic, a SYNTHETIC stand-in for the paper's data: its results do not "
        f"replicate the paper's.\nFor the real data, set {locations.KEY_VARIABLE} (free from "
        "https://account.ipums.org/api_keys; register for IPUMS CPS and IPUMS USA), or put "
        f"files downloaded by hand in {RAW_US1987}. See docs/data.md."
    )
    return "us1987_synthetic"
