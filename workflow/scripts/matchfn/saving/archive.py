"""The container of a saved fit: a zip of one JSON document and of the arrays that it names."""

import io
import json
import os
import zipfile
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from matchfn.errors import InputError

Record = dict[str, Any]

# A change that an earlier release would misread raises this. Every earlier format stays readable.
FORMAT = 1
# What a fit is called in a folder that is given in its place.
FILE_IN_FOLDER = "fit.zip"
_DOCUMENT, _CONTENT = "fit.json", "matchfn fit"
_ZIP_SIGNATURE = b"PK\x03\x04"


class Arrays:
    """The .npy files of an archive, by name. Equal arrays share one."""

    def __init__(self, files: dict[str, bytes] | None = None) -> None:
        self.files = files or {}
        self._names: dict[bytes, str] = {}

    def add(self, array: NDArray[Any]) -> str:
        stream = io.BytesIO()
        np.save(stream, np.asarray(array, order="C"), allow_pickle=False)
        content = stream.getvalue()
        name = self._names.setdefault(content, f"arrays/{len(self._names)}.npy")
        self.files.setdefault(name, content)
        return name

    def get(self, name: str) -> NDArray[Any]:
        return np.lib.format.read_array(io.BytesIO(self.files[name]), allow_pickle=False)


def write_archive(path: Path, document: Record, arrays: Arrays) -> None:
    """A file that is already there is replaced only once the new one is whole."""
    document = {"content": _CONTENT, "format": FORMAT, **document}
    files = {_DOCUMENT: json.dumps(document, indent=1, allow_nan=False).encode(), **arrays.files}
    partial = path.with_name(f".{path.name}.{os.getpid()}.partial")
    try:
        with zipfile.ZipFile(partial, "w") as archive:
            for name, content in files.items():
                # Named so, an entry has a fixed date. The lowest level packs nearly as well.
                archive.writestr(zipfile.ZipInfo(name), content, zipfile.ZIP_DEFLATED, 1)
        partial.replace(path)
    except OSError as error:
        raise InputError(
            f"cannot write {path} ({error.strerror}): give the name of a file in a folder that "
            "exists, and that you may write to"
        ) from None
    finally:
        if partial.exists():
            partial.unlink()


def read_archive(path: Path) -> tuple[Record, Arrays]:
    files = _files_in(path)
    try:
        document = json.loads(files[_DOCUMENT])
    except (KeyError, ValueError):
        raise _foreign(path) from None
    if not isinstance(document, dict) or document.get("content") != _CONTENT:
        raise _foreign(path)
    if (version := document.get("format")) not in range(1, FORMAT + 1):
        raise InputError(
            f"{path} has format {version}, and this release of matchfn reads up to format "
            f"{FORMAT}: upgrade matchfn"
        )
    return document, Arrays(files)


def damaged(path: Path, fault: object) -> InputError:
    return InputError(f"{path} is cut short or damaged ({fault}): copy it anew, or save it again")


def _files_in(path: Path) -> dict[str, bytes]:
    try:
        content = path.read_bytes()
    except OSError as error:
        raise InputError(
            f"cannot read {path} ({error.strerror}): give a file that Fit.save wrote, or a folder "
            f"that holds {FILE_IN_FOLDER}"
        ) from None
    if not _ZIP_SIGNATURE.startswith(content[: len(_ZIP_SIGNATURE)]):
        raise _foreign(path)
    try:
        with zipfile.ZipFile(io.BytesIO(content)) as archive:
            names = archive.namelist() if _DOCUMENT in archive.namelist() else []
            return {name: archive.read(name) for name in names}
    except (zipfile.BadZipFile, zlib.error, EOFError, ValueError, RuntimeError) as error:
        raise damaged(path, error) from None


def _foreign(path: Path) -> InputError:
    return InputError(
        f"{path} is not a saved fit: give a file that Fit.save wrote, or a folder that holds "
        f"{FILE_IN_FOLDER}"
    )
