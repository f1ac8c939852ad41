"""YAML files and their check against the schemas, with messages for the person who typed them."""

import math
import re
from collections.abc import Iterable, Iterator, Mapping
from datetime import date
from functools import reduce
from itertools import chain
from operator import getitem
from pathlib import Path
from typing import Any, cast

import yaml
from jsonschema import Draft202012Validator, ValidationError
from referencing import Registry, Resource

from marriage import models
from marriage.config.errors import SetupError
from marriage.wording.spelling import short_list, unknown

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([eE][+-]?\d+)?")
_WORDS = {"true": True, "false": False, "null": None, "none": None}
_TYPES = {
    "array": "a list, as in [a, b]",
    "boolean": "true or false",
    "integer": "a whole number",
    "null": "null",
    "number": "a number, as in 1250.5",
    "object": "keys with values, indented under it",
    "string": "text",
}
# All that stands under these keys names a file's columns, sheets or values.
_CODE_KEYS = {
    *("columns", "partner", "ignore", "matrix", "table", "sheet", "sheets", "path", "title"),
    *("where", "single", "newly_married", "recode", "totals", "traits"),
    *("husband", "wife", "move_to", "markets"),
}
_LAYOUT = " Indent with spaces, put one after each colon, and quote text that holds a colon."


class _Refusal(yaml.MarkedYAMLError):
    """A fault that has its own remedy."""


class _Loader(yaml.CSafeLoader):
    """Refuses a repeated key, of which YAML would keep the last, and what it would crash on."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        seen = set()
        for key, _ in node.value:
            if (name := str(key.value)) in seen:
                problem = f"the key {name!r} is repeated. Put all that belongs to it under one"
                raise _Refusal(problem=problem, problem_mark=key.start_mark)
            seen.add(name)
        return super().construct_mapping(node, deep)

    def construct_object(self, node: yaml.Node, deep: bool = False) -> Any:
        if node in self.recursive_objects:
            problem = "this anchor (&) is used (*) within itself. Write the value out"
            raise _Refusal(problem=problem, problem_mark=node.start_mark)
        try:
            return super().construct_object(node, deep=True)
        except ValueError as error:
            kind = "date" if node.tag.endswith("timestamp") else "number"
            problem = f"{node.value} is no valid {kind} ({error}). Correct it, or put it in quotes"
            raise _Refusal(problem=problem, problem_mark=node.start_mark) from None


class _CodeLoader(_Loader):
    """Keeps codes as they are typed. YAML takes 010 for 8, 1.10 for 1.1, and NO for false."""

    def construct_mapping(self, node: yaml.MappingNode, deep: bool = False) -> Any:
        for key, value in node.value:
            if str(key.value) in _CODE_KEYS:
                self._keep_text(value)
        return super().construct_mapping(node, deep)

    def _keep_text(self, node: yaml.Node) -> None:
        if not isinstance(node, yaml.ScalarNode):
            for child in node.value if isinstance(node, yaml.SequenceNode) else chain(*node.value):
                self._keep_text(child)
        elif node.tag.endswith((":int", ":float", ":bool", ":timestamp")):
            value = self.yaml_constructors[node.tag](self, node)
            if isinstance(value, date) or str(value).lower() != node.value.lower():
                node.tag = "tag:yaml.org,2002:str"


def read_yaml(path: str | Path, loader: type[_Loader] = _Loader) -> Any:
    try:
        return yaml.load(Path(path).read_bytes(), loader) or {}
    except yaml.MarkedYAMLError as error:
        line = error.problem_mark.line + 1 if error.problem_mark else 1
        hint = "" if isinstance(error, _Refusal) else _LAYOUT
        raise SetupError(f"{path}, line {line}: {error.problem}.{hint}") from None
    except yaml.YAMLError:
        raise SetupError(f"{path} is not UTF-8 text. Save it as UTF-8.") from None


def with_codes_as_typed(config: Mapping[str, Any], files: Iterable[str | Path]) -> Any:
    """The config that Snakemake made of these files, with the codes that they have."""
    usual: Any = {}
    typed: Any = {}
    for file in files:
        usual = _overlaid(usual, read_yaml(file))
        typed = _overlaid(typed, read_yaml(file, _CodeLoader))
    return _restored(config, usual, typed)


def _overlaid(under: Any, over: Any) -> Any:
    """As Snakemake merges its config files."""
    if not (isinstance(under, dict) and isinstance(over, dict)):
        return over
    return under | {key: _overlaid(under.get(key), value) for key, value in over.items()}


def _restored(value: Any, usual: Any, typed: Any) -> Any:
    """`typed` wherever `value` is still the `usual` reading, which --config may have replaced."""
    if value == usual:
        return typed
    if not (isinstance(value, Mapping) and isinstance(usual, Mapping)):
        return value
    # A key may itself be a code, and is then in only one of the two readings.
    found = {key: item for key, item in typed.items() if key not in usual}
    for key, item in value.items():
        if key in usual and key in typed:
            found[key] = _restored(item, usual[key], typed[key])
        elif key not in usual or item != usual[key]:
            found[key] = item
    return found


def plain(value: Any, key: str = "") -> Any:
    """A copy with text for keys, which YAML may have read as numbers."""
    if isinstance(value, Mapping):
        return {str(name): plain(item, f"{key}.{name}") for name, item in value.items()}
    if isinstance(value, list | tuple):
        return [plain(item, key) for item in value]
    if isinstance(value, float) and not math.isfinite(value):
        raise SetupError(f"config key {key[1:]}: {value} is not a finite number.")
    return value


def conform(config: dict[str, Any], schemas: Path) -> None:
    """Give values the types that the schemas ask for where the meaning is plain, or raise."""
    found = {path.name: read_yaml(path) for path in schemas.glob("*.yaml")}
    names = {"pattern": f"^(?:{models.pattern()})$", "description": models.choices()}
    found["config.schema.yaml"]["$defs"]["models"]["items"] |= names
    registry: Registry = Registry().with_resources(
        (name, Resource.from_contents(schema)) for name, schema in found.items()
    )
    validator = Draft202012Validator(found["config.schema.yaml"], registry=registry)
    errors = list(validator.iter_errors(config))
    while sum(_convert(config, error) for error in errors):
        errors = list(validator.iter_errors(config))
    if errors:
        messages = dict.fromkeys(message for error in errors for message in _explain(error))
        where = "The schemas in workflow/schemas/ describe every key: see config/README.md."
        raise SetupError("\n".join([*messages, where]))


def _convert(config: Any, error: ValidationError) -> bool:
    """YAML reads 1e-4 as text, and --config reads every nested value as text. Case is free."""
    if not error.absolute_path:
        return False
    value, rule = error.instance, error.validator_value
    wanted = _wanted(error) if error.validator == "type" else set()
    text = value.strip().lower() if isinstance(value, str) else ""
    new: Any
    if (error.validator == "enum" and text in cast(list[Any], rule)) or (
        error.validator == "pattern" and re.search(str(rule), text)
    ):
        new = text
    elif wanted & {"number", "integer"} and _NUMBER.fullmatch(text) and math.isfinite(float(text)):
        new = int(text) if text.isdigit() else float(text)
    elif text in _WORDS and ("null" if _WORDS[text] is None else "boolean") in wanted:
        new = _WORDS[text]
    elif "array" in wanted and _holds_one(error):
        new = [value]
    elif wanted == {"string"} and type(value) is int:
        new = str(value)
    else:
        return False
    *parents, last = error.absolute_path
    reduce(getitem, parents, config)[last] = new
    return True


def _holds_one(error: ValidationError) -> bool:
    """Whether a lone name or rule stands where a list of them belongs."""
    items = error.schema.get("items", {}) if isinstance(error.schema, Mapping) else {}
    lone = {"string": str | int, "object": dict}.get(str(items.get("type")))
    return lone is not None and isinstance(error.instance, lone)


def _wanted(error: ValidationError) -> set[str]:
    types: Any = error.validator_value
    return {types} if isinstance(types, str) else set(types)


def _explain(error: ValidationError) -> Iterator[str]:
    steps = (f", item {p + 1}" if isinstance(p, int) else f".{p}" for p in error.absolute_path)
    path = re.sub(r"(item \d+)\.", r"\1, ", "".join(steps))[1:]
    key = f"config key {path}" if path else "config"
    schema: Any = error.schema
    value: Any = error.instance
    if error.validator == "additionalProperties":
        known = schema.get("properties", {})
        yield from (f"{key}: {unknown('key', name, known)}" for name in value if name not in known)
    elif error.validator == "type":
        wanted = " or ".join(_TYPES[name] for name in sorted(_wanted(error) - {"null"}))
        hint = " If it is a label, put it in quotes." if isinstance(value, bool) else ""
        yield f"{key} needs {wanted}, not {'nothing' if value is None else repr(value)}.{hint}"
    elif error.validator == "enum":
        yield f"{key}: {unknown('choice', value, schema['enum'])}"
    elif error.validator == "pattern" and "description" in schema:
        yield f"{key}: {value!r} is not allowed. It takes {schema['description']}."
    elif error.validator == "required":
        yield f"{key} needs {short_list(name for name in schema['required'] if name not in value)}."
    else:
        yield f"{key}: {error.message}."
