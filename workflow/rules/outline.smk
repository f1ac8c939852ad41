# What a study's jobs depend on: its traits, and whether it has a scenario.

import json

from marriage.traits import EDUCATION_LEVELS, Outline, Trait, read_traits

PAPER_AGE = Trait("age", "numeric", tuple(range(16, 76)))
PAPER_EDUCATION = Trait("education", "ordered", EDUCATION_LEVELS)


def study_outline(study):
    """For input functions only: a user's study makes them wait until its files have been read."""
    if study in PAPER_STUDIES:
        return Outline((PAPER_AGE, PAPER_EDUCATION), has_scenario=True, has_aid=True)
    scenario = study_setting(study, "scenario") or {}
    configured = any(scenario.get(key) not in (None, []) for key in ("supplies", "surplus"))
    if study not in USER_STUDIES:
        return Outline((PAPER_AGE,), has_scenario=configured, has_aid=False)
    files = checkpoints.read_inputs.get(study=study).output
    given = json.loads(Path(files.given).read_bytes()) is not None
    return Outline(read_traits(files.traits), has_scenario=configured or given, has_aid=False)


def user_files(wildcards):
    try:
        return settings.input_files(config, wildcards.study)
    except InputError as error:
        raise WorkflowError(str(error)) from None


def scenario_sources(wildcards):
    folder = f"results/{wildcards.study}/data"
    if wildcards.study in PAPER_STUDIES:
        return {"effects": f"{folder}/aid_effects.csv"}
    return {"given": f"{folder}/given_supplies.json"} if wildcards.study in USER_STUDIES else {}
