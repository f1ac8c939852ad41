# What a study's jobs depend on: its traits, and whether it has a scenario.

import hashlib
import re


def study_outline(study):
    return plan_of(study).outline()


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
