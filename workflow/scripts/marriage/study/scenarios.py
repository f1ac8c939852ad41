"""A study's scenarios: their settings, and where each has its files. Light, for the Snakefile."""

import re
from collections.abc import Mapping
from typing import Any

Setting = Mapping[str, Any]

# The name of the scenario under the config key `scenario`, and of the paper's.
MAIN_SCENARIO = "main"
MAIN_FOLDER = "counterfactuals"
# Regular expressions for the folder of a scenario's results.
NAMED_FOLDER = "scenarios/[^/]+"
ANY_FOLDER = f"{MAIN_FOLDER}|{NAMED_FOLDER}"


def scenario_settings(config: Setting, study: str) -> dict[str, tuple[str, Setting | None]]:
    """By their names, the config key and the setting of the main scenario and of each other."""
    entry = config["studies"].get(study, {})
    found = {MAIN_SCENARIO: (f"studies.{study}.scenario", entry.get("scenario"))}
    for name, scenario in (entry.get("scenarios") or {}).items():
        found[name] = f"studies.{study}.scenarios.{name}", scenario
    return found


def changes_something(scenario: Setting | None) -> bool:
    return any((scenario or {}).get(key) not in (None, []) for key in ("supplies", "surplus"))


def results_folder(scenario: str) -> str:
    return MAIN_FOLDER if scenario == MAIN_SCENARIO else f"scenarios/{scenario}"


def scenario_of(folder: str) -> str:
    return MAIN_SCENARIO if folder == MAIN_FOLDER else folder.removeprefix("scenarios/")


def data_folder(scenario: str) -> str:
    return "data" if scenario == MAIN_SCENARIO else f"scenarios/{scenario}/data"


def is_part_of_frame(name: str) -> bool:
    """Whether this file holds rows of the long frame of results."""
    return bool(re.match(f"(({ANY_FOLDER})/)?frame/", name))
