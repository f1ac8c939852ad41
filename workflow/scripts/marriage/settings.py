"""The configuration: defaults, the user's changes, and the check against the schemas."""

from collections.abc import Mapping
from pathlib import Path
from typing import Any

import yaml
from jsonschema import Draft202012Validator
from referencing import Registry, Resource

from marriage.errors import InputError

PAPER_STUDIES = ("us1987", "us1987_synthetic")
BUILT_IN_STUDIES = ("choo_siow", *PAPER_STUDIES)
MODEL_PATTERN = r"ntu|tu|etu_free|etu_[0-9]+(?:\.[0-9]+)?|harmonic|dagsvik|csw|cobb_douglas|dynamic"


def load(root: Path, changes: Mapping[str, Any]) -> dict[str, Any]:
    """The defaults with `changes` laid over them, checked."""
    defaults = _read(root / "config" / "config.yaml") | _read(root / "config" / "us1987.yaml")
    config = _merge(defaults, changes)
    schemas = {path.name: _read(path) for path in (root / "workflow" / "schemas").glob("*.yaml")}
    registry: Registry = Registry().with_resources(
        (name, Resource.from_contents(schema)) for name, schema in schemas.items()
    )
    validator = Draft202012Validator(schemas["config.schema.yaml"], registry=registry)
    for error in validator.iter_errors(config):
        raise InputError(f"config key {'.'.join(map(str, error.path))}: {error.message}")
    return config


def user_studies(config: Mapping[str, Any]) -> list[str]:
    return [name for name in config["studies"] if name not in BUILT_IN_STUDIES]


def selected(config: Mapping[str, Any]) -> list[str]:
    """What `only` limits the default run to; empty for no limit."""
    only = config["only"]
    return [only] if isinstance(only, str) else list(only)


def study_setting(config: Mapping[str, Any], study: str, key: str) -> Any:
    return config["studies"].get(study, {}).get(key, config.get(key))


def _read(path: Path) -> Any:
    return yaml.load(path.read_text(encoding="utf-8"), yaml.CSafeLoader)


def _merge(defaults: Any, changes: Any) -> Any:
    if not (isinstance(defaults, Mapping) and isinstance(changes, Mapping)):
        return changes
    return {**defaults, **{key: _merge(defaults.get(key), changes[key]) for key in changes}}
