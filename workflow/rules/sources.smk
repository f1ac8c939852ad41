# Which raw files are in place, and which of the paper's two studies runs by default.

import os
from dataclasses import asdict
from functools import cache

from marriage.sources import locations

RAW = Path(config["downloads"]["folder"]).expanduser().as_posix()
RAW_CHOO_SIOW = f"{RAW}/choo_siow"
RAW_US1987 = f"{RAW}/us1987"
RAW_STAND_IN = "results/us1987_synthetic/raw"
EXTRACT_NAMES = locations.extract_names(config["us1987"])
MARRIAGE_NAMES = [locations.marriage_name(year) for year in config["us1987"]["marriage_years"]]
TYPE_SETTINGS = ("states", "ages", "education", "youngest")

# With the eligible shares in the config, the census is neither downloaded nor read.
NEEDS_CENSUS = config["aid"]["rho"] is None


def us1987_settings(*keys):
    return {key: config["us1987"][key] for key in keys}


@cache
def raw_extract(study, collection):
    if study == "us1987_synthetic":
        return locations.stand_in_extract(RAW_STAND_IN, collection)
    try:
        return locations.find_extract(RAW_US1987, collection, EXTRACT_NAMES[collection])
    except InputError as error:
        raise WorkflowError(str(error)) from None


def extract_files(collection):
    """An input function for the `codebook` and `data` of a study's IPUMS extract."""
    return lambda wildcards: asdict(raw_extract(wildcards.study, collection))


def marriage_files(wildcards):
    if wildcards.study == "us1987_synthetic":
        return [f"{RAW_STAND_IN}/{name}.zip" for name in MARRIAGE_NAMES]
    return [locations.find_marriages(RAW_US1987, y) for y in config["us1987"]["marriage_years"]]


@cache
def default_paper_study():
    """The paper's own study if its data can be had, or else the stand-in, with a message."""
    if os.environ.get(locations.KEY_VARIABLE, "").strip():
        return "us1987"
    # The marriage files need no key, so the extracts decide.
    collections = ["cps", "usa"] if NEEDS_CENSUS else ["cps"]
    absent = [name for name in collections if not raw_extract("us1987", name).in_place]
    if not absent:
        return "us1987"
    logger.warning(
        "Running us1987_synthetic, a SYNTHETIC stand-in for the paper's data: its results do not "
        f"replicate the paper's.\nFor the real data, set {locations.KEY_VARIABLE} to a key from "
        f"{locations.KEY_PAGE}, or put your extract of "
        f"{' and of '.join(f'IPUMS {name.upper()}' for name in absent)} in {RAW_US1987}. "
        "See docs/data.md."
    )
    return "us1987_synthetic"
