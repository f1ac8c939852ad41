"""run.json: the software, settings and machines behind a study's results."""

import json
from collections import defaultdict
from collections.abc import Iterable
from typing import Any

from marriage.config.settings import Config
from marriage.replication import software
from marriage.replication.configs import seeds
from marriage.runtime import environment
from marriage.storage.records import records_behind


def run_record(config: Config, results: Iterable[str]) -> dict[str, Any]:
    """The first keys describe this job, and `jobs` those that made the `results` and their inputs.

    It has no date, so that the same run on the same machine gives the same file.
    """
    versions = environment.versions()
    records = records_behind(results)
    rules = defaultdict(set)
    for record in filter(None, records.values()):
        rules[json.dumps({"versions": record.versions, "machine": record.machine})].add(record.rule)
    return {
        "study": config["only"][0],
        "matchfn": versions["matchfn"],
        "python": versions["python"],
        "dependencies": software.dependencies(),
        "config": config,
        "seeds": seeds(config),
        "machine": environment.machine(),
        "jobs": [json.loads(key) | {"rules": sorted(rules[key])} for key in sorted(rules)],
        "unrecorded": sorted(file for file, record in records.items() if record is None),
    }


def other_versions(run: Config) -> list[str]:
    """Those under which some jobs ran, as in "numpy 2.1.0", if they are not the record's own.

    matchfn's does not count: a job whose code has changed is run again.
    """
    own = {"python": run["python"], **run["dependencies"]}
    found = {pair for jobs in run["jobs"] for pair in jobs["versions"].items()}
    return sorted(f"{name} {used}" for name, used in found if own.get(name, used) != used)
