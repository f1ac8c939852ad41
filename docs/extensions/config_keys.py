"""The directive `config-keys`: every key of the schemas, with its default from config/."""

from collections.abc import Iterator
from functools import cache, reduce
from operator import getitem
from pathlib import Path
from typing import Any

import yaml
from docutils import nodes
from sphinx.application import Sphinx
from sphinx.util.docutils import SphinxDirective

ROOT = Path(__file__).resolve().parents[2]
SCHEMAS = ROOT / "workflow" / "schemas"
KINDS = {"array": "list", "object": "mapping", "string": "text", "boolean": "true or false"}
LIMITS = {"minimum": "from", "exclusiveMinimum": "above", "maximum": "up to"}

Schema = dict[str, Any]


@cache
def _read(path: Path) -> Any:
    return yaml.safe_load(path.read_bytes())


def resolved(schema: Any, file: str = "config.schema.yaml") -> Any:
    """With each reference replaced by its target. What stands beside a reference overrides it."""
    if not isinstance(schema, dict):
        return schema
    own = {key: resolved(item, file) for key, item in schema.items() if key[0] != "$"}
    if "$ref" not in schema:
        return own
    name, _, pointer = schema["$ref"].partition("#")
    target = reduce(getitem, pointer.split("/")[1:], _read(SCHEMAS / (name or file)))
    return resolved(target, name or file) | own


def keys(schema: Schema, path: tuple[str, ...] = ()) -> Iterator[tuple[tuple[str, ...], Schema]]:
    """Each key below this one. A name of the user's choice stands as its schema's `title`."""
    for name, child in schema.get("properties", {}).items():
        yield (*path, name), child | {"needed": name in schema.get("required", ())}
        yield from keys(child, (*path, name))
    if isinstance(free := schema.get("additionalProperties"), dict) and "title" in free:
        if "properties" not in free:
            yield (*path, free["title"]), free
        yield from keys(free, (*path, free["title"]))
    if "items" in schema:
        yield from keys(schema["items"], (*path[:-1], f"{path[-1]}[]"))


def all_keys() -> dict[tuple[str, ...], Schema]:
    return dict(keys(resolved(_read(SCHEMAS / "config.schema.yaml"))))


def _takes(schema: Schema) -> str:
    if "enum" in schema:
        return " or ".join(f"`{choice}`" for choice in schema["enum"])
    types = [schema["type"]] if isinstance(schema["type"], str) else schema["type"]
    kinds = " or ".join(KINDS.get(name, name) for name in types if name != "null")
    limits = [f"{word} {schema[key]}" for key, word in LIMITS.items() if key in schema]
    items = schema.get("items", {})
    if types == ["array"] and "minimum" in items and "maximum" in items:
        limits = [f"of values from {items['minimum']} to {items['maximum']}"]
    elif len(items.get("enum", ())) in range(1, 10):
        limits = ["of", _takes(items)]
    return " ".join([kinds, *limits])


def _default(path: tuple[str, ...], schema: Schema) -> str:
    defaults = _read(ROOT / "config/us1987.yaml") | _read(ROOT / "config/config.yaml")
    try:
        value = schema["default"] if "default" in schema else reduce(getitem, path, defaults)
    except KeyError:
        return "; required" if schema.get("needed") else ""
    if schema.get("additionalProperties") is False:
        return ""  # its own keys have the defaults
    text = yaml.safe_dump(value, default_flow_style=True, sort_keys=False, width=10**6)
    return f"; default `{text.splitlines()[0]}`"


def _sentence(schema: Schema) -> str:
    """A description with no full stop lists the values, for an error message."""
    text = schema["description"]
    return text if text.endswith(".") else f"It takes {text}."


def page() -> str:
    """A section for each mapping at the top, and for each of a study's larger ones."""
    found = all_keys()
    sections: dict[tuple[str, ...], list[str]] = {(): []}
    first: dict[str, str] = {}
    for path, schema in found.items():
        below = sum(other[: len(path)] == path for other in found) - 1
        if below and (len(path) == 1 or (len(path) == 3 and path[0] == "studies" and below > 4)):
            sections[path] = [_sentence(schema)]
            continue
        section = max((start for start in sections if path[: len(start)] == start), key=len)
        name, meaning = ".".join(path[len(section) :]), _sentence(schema)
        # A study's files share most of their keys.
        if len(section) == 3 and first.setdefault(name + meaning, section[2]) != section[2]:
            meaning = f"As under `{first[name + meaning]}`."
        facts = _takes(schema) + _default(path, schema)
        sections[section].append(f"**`{name}`** *{facts}*\n: {meaning}")
    return "\n\n".join(
        "\n\n".join([f"## `{'.'.join(path)}`" if path else "## All studies", *entries])
        for path, entries in sections.items()
    )


class ConfigKeys(SphinxDirective):
    def run(self) -> list[nodes.Node]:
        for path in (*SCHEMAS.glob("*.yaml"), *ROOT.glob("config/*.yaml")):
            self.env.note_dependency(path)
        return self.parse_text_to_nodes(page(), allow_section_headings=True)


def setup(app: Sphinx) -> None:
    app.add_directive("config-keys", ConfigKeys)
