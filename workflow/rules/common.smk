# Configuration, and the helpers that rules of several stages share.

import re
import sys
from pathlib import Path

from snakemake.exceptions import WorkflowError

# Found from this file, so that the workflow also runs from another folder or as a module.
ROOT = Path(str(workflow.current_basedir)).resolve().parents[1]
sys.path.insert(0, str(ROOT / "workflow" / "scripts"))

from marriage import models as model_names
from marriage.config import settings
from marriage.errors import InputError
from marriage.planning.study import StudyPlan
from marriage.runtime.fingerprint import fingerprint
from marriage.runtime.interpreter import prepare_for_jobs

prepare_for_jobs()

try:
    config.update(settings.load(ROOT, config, workflow.overwrite_configfiles))
except InputError as error:
    raise WorkflowError(str(error)) from None

PAPER_STUDIES = settings.PAPER_STUDIES
USER_STUDIES = settings.user_studies(config)
STUDIES = [*settings.BUILT_IN_STUDIES, *USER_STUDIES]


def any_of(names):
    """A wildcard constraint that matches exactly these names."""
    return "|".join(map(re.escape, names)) or "(?!)"


wildcard_constraints:
    study=any_of(STUDIES),
    specification="symmetric|asymmetric",
    model=model_names.pattern(),


def plan_of(study):
    return StudyPlan(study, config, checkpoints)


def plan(wildcards):
    return plan_of(wildcards.study)


def in_study(study, names):
    return plan_of(study).files(names)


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


def study_setting(study, key):
    """A study's own value of a key, or else the value for all studies."""
    return settings.study_setting(config, study, key)


def memory(megabytes):
    """Memory for a job, doubled at each retry."""
    return lambda wildcards, attempt: megabytes * 2 ** (attempt - 1)


def market_memory(wildcards, input, attempt):
    """For a job that fits or solves a study: 5 kB for each pair of types in each market."""
    with open(input.marriages, "rb") as rows:
        pairs = rows.read().count(b"\n") - 1
    return memory(800 + pairs // 200)(wildcards, attempt)


def minutes(limit):
    """Run time for a job, doubled at each retry."""
    return lambda wildcards, attempt: limit * 2 ** (attempt - 1)


# What StudyTables.read reads. The scenario is not in it, so editing one refits nothing.
MARKET = {
    "available": "results/{study}/data/available.csv",
    "marriages": "results/{study}/data/marriages.csv",
    "traits": "results/{study}/data/traits.json",
}


def default_targets(wildcards):
    only = settings.selected(config)
    names = only or ["choo_siow", default_paper_study(), *USER_STUDIES, "experiments"]
    # checks.json is named so that a finished study that lacks it is brought up to date.
    files = ("report.html", "checks.json")
    studies = [f"results/{n}/{file}" for n in names if n != "experiments" for file in files]
    return studies + (EXPERIMENT_TABLES if "experiments" in names else [])
