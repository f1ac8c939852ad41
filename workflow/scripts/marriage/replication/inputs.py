"""A study's input files: where each lies in the package, and whether it may go in."""

from collections.abc import Mapping
from copy import deepcopy
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from marriage.config.settings import Config, input_files
from marriage.errors import InputError
from marriage.storage.records import sha256


@dataclass(frozen=True)
class InputFile:
    """A user's file. `keys` are those of the study that name it, and `place` is in the package.

    `source` and `rights` are the user's words, and empty if there are none.
    """

    path: Path
    place: str
    keys: list[str]
    size: int
    sha256: str
    source: str
    rights: str
    of_persons: bool
    forbidden: bool

    @property
    def included(self) -> bool:
        return not (self.of_persons or self.forbidden)


def user_inputs(config: Config, study: str, provenance: Mapping[str, Any]) -> list[InputFile]:
    """A file that holds both tables is listed once, and stays out if either must."""
    entry, paths = config["studies"][study], input_files(config, study)
    as_read = {file["sha256"]: file for file in provenance["files"]}
    # The two tables' paths may be spelt differently, and the file is then described twice.
    of_persons = {file["sha256"] for file in provenance["files"] if file.get("persons")}
    keys_of: dict[Path, list[str]] = {}
    for key in paths:
        keys_of.setdefault(Path(paths[key]).resolve(), []).append(key)
    # Some disks do not tell capitals from small letters.
    names = [Path(paths[keys[0]]).name.casefold() for keys in keys_of.values()]

    files = []
    for path, keys in keys_of.items():
        name = Path(paths[keys[0]]).name
        stated = [(entry.get("data_sources") or {}).get(key) or {} for key in keys]
        if (found := as_read.get(sha256(path))) is None:
            raise InputError(
                f"{paths[keys[0]]} has changed since the study read it. Run again with "
                f"--forcerun results/{study}/data/provenance.json"
            )
        file = InputFile(
            path=path,
            place=f"data/{name}" if names.count(name.casefold()) == 1 else f"data/{keys[0]}/{name}",
            keys=keys,
            size=found["bytes"],
            sha256=found["sha256"],
            source=_all_that_is_said("source", stated),
            rights=_all_that_is_said("rights", stated),
            of_persons="people" in keys or found["sha256"] in of_persons,
            forbidden=any(each.get("redistribute") is False for each in stated),
        )
        files.append(file)
    return files


def with_package_paths(config: Config, study: str, files: list[InputFile]) -> dict[str, Any]:
    """The config, with each file's place in the package for its path on the author's disk."""
    moved = deepcopy(dict(config))
    entry = moved["studies"][study]
    for file in files:
        for key in file.keys:
            was = entry[key]
            entry[key] = was | {"path": file.place} if isinstance(was, dict) else file.place
    # Singles that are a matrix's margins may repeat its path.
    singles = entry.get("singles")
    if isinstance(singles, dict) and "margins" in singles:
        singles.pop("path", None)
    return moved


def _all_that_is_said(key: str, stated: list[Mapping[str, Any]]) -> str:
    return " ".join(dict.fromkeys(each[key].strip() for each in stated if each.get(key)))
