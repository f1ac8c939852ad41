"""A study's config as others may see it. Light, for the Snakefile."""

import re
from typing import Any

from marriage.config.settings import PAPER_STUDIES, Config

# No result of a study depends on these. The downloads' addresses may also hold a password.
_OF_NO_STUDY = ("downloads", "experiments", "coverage", "conclusion_coverage")
_OF_THE_PAPER = ("us1987", "aid", "synthetic")
_CREDENTIALS = re.compile(r"(?<=://)[^/\s]*@")
_SECRET_PARAMETER = re.compile(
    r"([?&][\w-]*(?:key|token|secret|password|signature|credential)=)[^&\s]+", re.IGNORECASE
)


def study_config(config: Config, study: str) -> dict[str, Any]:
    """The resolved config, less all that concerns other studies. It runs this study alone."""
    unused = _OF_NO_STUDY if study in PAPER_STUDIES else _OF_NO_STUDY + _OF_THE_PAPER
    first = {"only": [study], "studies": {study: config["studies"].get(study, {})}}
    rest = {key: config[key] for key in sorted(config) if key not in (*first, *unused)}
    return without_credentials(first | rest)


def seeds(config: Config) -> dict[str, int]:
    """By the config's section."""
    sections = {name: keys for name, keys in config.items() if name != "studies"}
    return {
        name: keys["seed"]
        for name, keys in sections.items()
        if isinstance(keys, dict) and "seed" in keys
    }


def without_credentials(value: Any) -> Any:
    """A copy of part of a config, in which no address has a password or a key."""
    if isinstance(value, dict):
        return {key: without_credentials(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(without_credentials, value))
    if isinstance(value, str):
        return _SECRET_PARAMETER.sub(r"\1REMOVED", _CREDENTIALS.sub("", value))
    return value
