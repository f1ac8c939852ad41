# What a study's jobs depend on: its traits, and whether it has a scenario.

import hashlib
import json
import re

from marriage.study.traits import Outline, Trait, market_names, read_markets, read_traits
from marriage.sources.choo_siow import panel_files


def age_trait(first, last):
    return Trait("age", "numeric", tuple(range(int(first), int(last) + 1)))


def paper_traits(grid):
    """The traits that the config's `us1987` defines, known before any data is."""
    years = {level: least for level, least in grid["education"].items() if least is not None}
    oldest = grid["ages"][1]
    levels = [level for level in years if (grid["youngest"].get(level) or 0) <= oldest]
    education = Trait("education", "ordered", tuple(sorted(levels, key=years.get)))
    return age_trait(*grid["ages"]), education


def study_outline(study):
    """For input functions only: a user's study makes them wait until its files have been read."""
    if study in PAPER_STUDIES:
        return Outline(paper_traits(config["us1987"]), has_scenario=True, has_aid=True)
    scenario = study_setting(study, "scenario") or {}
    configured = any(scenario.get(key) not in (None, []) for key in ("supplies", "surplus"))
    said = {"has_aid": False, "has_formula": bool(study_setting(study, "formula"))}
    if study not in USER_STUDIES:
        keys = panel_files.MARKETS.values() if study == settings.PANEL_STUDY else [()]
        return Outline((age_trait(16, 75),), configured, markets=market_names(keys), **said)
    files = checkpoints.read_inputs.get(study=study).output
    given = json.loads(Path(files.given).read_bytes()) is not None
    _, markets = read_markets(files.available)
    return Outline(read_traits(files.traits), configured or given, markets=markets, **said)


def user_files(wildcards):
    try:
        return settings.input_files(config, wildcards.study)
    except InputError as error:
        raise WorkflowError(str(error)) from None


def user_file_hashes(wildcards):
    """Snakemake ignores an input that is replaced by an older file, as mv and unzip leave it."""
    hashes = {}
    for name, path in user_files(wildcards).items():
        with open(path, "rb") as file:
            hashes[name] = hashlib.file_digest(file, "sha256").hexdigest()
    return hashes


def reading_memory(wildcards, input, attempt):
    """Microdata takes about 12 times its size on disk, if every row has an id.

    A long file of persons is streamed, unless it is a workbook or an R file.
    """
    streamed = "people" in input.keys() and not re.search(
        r"\.(xls.?|ods|rds|rda(ta)?)$", input.people, re.IGNORECASE
    )
    size = min(input.size_mb, 40) if streamed else input.size_mb
    return memory(700 + round(15 * size))(wildcards, attempt)


def reading_minutes(wildcards, input, attempt):
    return minutes(10 + round(input.size_mb / 100))(wildcards, attempt)


def scenario_sources(wildcards):
    folder = f"results/{wildcards.study}/data"
    if wildcards.study in PAPER_STUDIES:
        return {"effects": f"{folder}/aid_effects.csv"}
    return {"given": f"{folder}/given_supplies.json"} if wildcards.study in USER_STUDIES else {}
