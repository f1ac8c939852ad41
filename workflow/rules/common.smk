# The config, and all the names that the stages' files share. Their longer input functions are in
# marriage/planning, from which each imports its own.

import os
import re
import sys
from functools import cache
from pathlib import Path

from snakemake.exceptions import WorkflowError

# Found from this file, so that the workflow also runs from another folder or as a module.
ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
sys.path.insert(0, str(ROOT / "workflow" / "scripts"))

from marriage import models as model_names
from marriage.config import settings
from marriage.config.errors import SetupError
from marriage.planning.scenarios import ScenarioPlan
from marriage.planning.sources import RawFiles
from marriage.planning.study import StudyPlan
from marriage.runtime.interpreter import prepare_for_jobs
from marriage.sources import locations
from marriage.study.scenarios import ANY_FOLDER

prepare_for_jobs()

try:
    config.update(settings.load(ROOT, config, workflow.overwrite_configfiles))
except SetupError as error:
    raise WorkflowError(str(error)) from None

STUDIES = [*settings.BUILT_IN_STUDIES, *settings.user_studies(config)]
RAW = RawFiles(config)
TABLES = {
    "available": "results/{study}/data/available.csv",
    "marriages": "results/{study}/data/marriages.csv",
    "traits": "results/{study}/data/traits.json",
}
# What StudyTables.read reads. The scenario is not in it, so editing one refits nothing.
MARKET = TABLES | {"time": lambda w: plan(w).time_file()}


def any_of(names):
    """A wildcard constraint that matches exactly these names."""
    if not names:
        return "(?!)"  # matches nothing
    return "|".join(map(re.escape, names))


wildcard_constraints:
    study=any_of(STUDIES),
    specification="symmetric|asymmetric",
    model=model_names.pattern(),
    folder=ANY_FOLDER,


def plan_of(study):
    return StudyPlan(study, config, checkpoints)


def plan(wildcards):
    """The plan of a job's study."""
    return plan_of(wildcards.study)


def scenario(wildcards):
    """The plan of a job's scenario."""
    return ScenarioPlan.in_folder(plan(wildcards), wildcards.folder)


def us1987_settings(*keys):
    return {key: config["us1987"][key] for key in keys}


def group_of(name):
    """The group that the profile gives a rule, for another rule that does the same work."""
    own_name = getattr(rules, name).rule.name  # a module's user may have renamed it
    return lambda wildcards: workflow.group_settings.overwrite_groups.get(own_name)


def resources_of(name):
    """Likewise what the profile or --set-resources sets of a rule's resources."""

    def value_of(resource):
        return lambda wildcards, **job: resource.evaluate(wildcards, **job).value

    chosen = workflow.resource_settings.overwrite_resources.get(getattr(rules, name).rule.name, {})
    return {key: value_of(resource) for key, resource in chosen.items()}


def default_studies():
    """Those of a run that names no target."""
    if only := settings.selected(config):
        return [name for name in only if name != "experiments"]
    return ["choo_siow", default_paper_study(), *settings.user_studies(config)]


def default_experiments():
    only = settings.selected(config)
    if only and "experiments" not in only:
        return []
    return ["table6_solvers", "table7_estimators"]


@cache
def default_paper_study():
    """The paper's own study if its data can be had, or else the stand-in, with a message."""
    if os.environ.get(locations.KEY_VARIABLE, "").strip():
        return "us1987"
    # The marriage files need no key, so the extracts decide.
    absent = [f"IPUMS {collection.upper()}" for collection in RAW.absent_extracts()]
    if not absent:
        return "us1987"
    logger.warning(
        "Running us1987_synthetic, a SYNTHETIC stand-in for the paper's data: its results do not "
        f"replicate the paper's.\nFor the real data, set {locations.KEY_VARIABLE} to a key from "
        f"{locations.KEY_PAGE}, or put your extract of {' and of '.join(absent)} in {RAW.us1987}. "
        "See docs/data.md."
    )
    return "us1987_synthetic"
