"""The software behind a run: the installed dependencies, and matchfn's own source."""

import hashlib
from collections.abc import Iterable, Iterator
from contextlib import suppress
from importlib.metadata import Distribution, PackageNotFoundError, distribution
from importlib.util import find_spec
from pathlib import Path

import yaml
from packaging.requirements import Requirement
from packaging.utils import canonicalize_name

from marriage.config.errors import SetupError
from marriage.config.settings import BUILT_IN_STUDIES
from marriage.replication.configs import without_credentials
from marriage.runtime.environment import ROOT, pyproject


def needed(requirements: Iterable[str]) -> dict[str, Distribution]:
    """The installed packages that these requirements bring in, by name."""
    found: dict[str, Distribution] = {}
    seen = set()
    pending = [(line, "") for line in requirements]
    while pending:
        line, extra = pending.pop()
        wanted = Requirement(line)
        if wanted.marker and not wanted.marker.evaluate({"extra": extra}):
            continue
        name = canonicalize_name(wanted.name)
        for part in {"", *wanted.extras}:
            if (name, part) not in seen:
                seen.add((name, part))
                with suppress(PackageNotFoundError):  # then no job has used it
                    found[name] = distribution(name)
                    pending += [(line, part) for line in found[name].requires or []]
    return dict(sorted(found.items()))


def dependencies() -> dict[str, str]:
    """The version of every package that matchfn needs, directly or not."""
    packages = needed(pyproject()["project"]["dependencies"])
    return {name: package.version for name, package in packages.items()}


def source_files() -> dict[str, Path]:
    """The files that the wheel is built from, by their paths in a checkout."""
    if "tool" not in pyproject():
        raise SetupError(
            f"A replication package holds matchfn's source, but {ROOT} has no pyproject.toml. Run "
            "the study from a whole checkout, or with the installed matchfn run."
        )
    wheel = pyproject()["tool"]["hatch"]["build"]["targets"]["wheel"]
    files = {
        file.relative_to(ROOT).as_posix(): file
        for pattern in wheel["hooks"]["custom"]["workflow"]
        for path in ROOT.glob(pattern)
        for file in _files_in(path)
    }
    for name in wheel["packages"]:
        folder = _package_folder(name)
        # Once installed, the command's package also holds the files above.
        own = folder.glob("*.py") if folder == ROOT else _files_in(folder)
        files |= {f"{name}/{file.relative_to(folder).as_posix()}": file for file in own}
    return dict(sorted(files.items()))


def source() -> dict[str, bytes]:
    """Their content, without anything private that a user has put into the default config."""
    contents = {name: path.read_bytes() for name, path in source_files().items()}
    for name in ("config/config.yaml", "config/us1987.yaml"):
        contents[name] = _public_defaults(contents[name])
    return contents


def source_checksum() -> str:
    """It tells apart the states of the source that share a version's number."""
    digest = hashlib.sha256()
    for name, content in source().items():
        digest.update(f"{name}\0{len(content)}\0".encode() + content)
    return digest.hexdigest()


def _package_folder(name: str) -> Path:
    """That of the running code: in the checkout, or else where the wheel installed it."""
    if (ROOT / name).is_dir():
        return ROOT / name
    spec = find_spec(Path(name).name)
    if spec is None or spec.origin is None:
        raise ModuleNotFoundError(f"{name} is neither in {ROOT} nor installed")
    return Path(spec.origin).resolve().parent


def _files_in(path: Path) -> Iterator[Path]:
    for file in (path, *path.rglob("*")):
        hidden = any(part.startswith((".", "__pycache__")) for part in file.relative_to(path).parts)
        if file.is_file() and not hidden:
            yield file


def _public_defaults(content: bytes) -> bytes:
    found = yaml.safe_load(content)
    public = without_credentials(found)
    if studies := public.get("studies"):
        public["studies"] = {name: studies[name] for name in studies if name in BUILT_IN_STUDIES}
    if public.get("only"):
        public["only"] = []
    if "downloads" in public:
        public["downloads"]["folder"] = "resources/raw"
    if public == found:
        return content
    return yaml.safe_dump(public, sort_keys=False, allow_unicode=True, encoding="utf-8")
