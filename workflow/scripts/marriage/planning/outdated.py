"""Which of a study's files are out of date, and the script that removes them.

What belongs to a study comes from the run's own jobs, so a new rule needs no line here.
"""

import shlex
from collections.abc import Callable, Collection, Iterator, Mapping
from functools import cache
from pathlib import Path

from marriage.storage.records import read_record, record_path, sha256
from marriage.wording.formats import counted
from marriage.wording.spelling import short_list

# For each file, the checksums of those params of its rule that are known.
Settings = Mapping[str, Mapping[str, str]]

_BOOKKEEPING = ("logs", "benchmarks")
# A notice starts with what an author may still pass on: the package and the tables. Folders have 1.
_RANKS = {".zip": 0, ".tex": 0, ".pdf": 2}


def outdated_files(
    study: Path, planned: Settings, on_request: Settings, has_rule: Callable[[str], bool]
) -> list[str]:
    """The results that the present config does not make, or would make otherwise.

    `planned` has the files of the jobs behind the study's report, and `on_request` the other files
    that the config allows. `has_rule` says whether any rule could write a file of that name.
    """
    settings = {**on_request, **planned}

    @cache
    def is_current(file: str) -> bool:
        """Whether the settings and the inputs of its job still hold, as far as is recorded."""
        record = read_record(file)
        if record is None:
            return True
        wanted = settings.get(file, {})
        if any(record.settings.get(name, value) != value for name, value in wanted.items()):
            return False
        return all(as_written(name) in (None, then) for name, then in record.inputs.items())

    @cache
    def as_written(file: str) -> str | None:
        """An input's checksum. It is None with no record, and empty if the input is out of date."""
        if (record := read_record(file)) is None:
            return None
        return record.outputs[file] if is_current(file) else ""

    belonging = set(planned)
    # What a requested file was made from stays with it, such as the fit behind a bootstrap.
    pending = [file for file in settings if is_current(file)]
    seen = set(pending)
    while pending:
        belonging.add(file := pending.pop())
        if Path(file).exists() and (record := read_record(file)):
            pending += (new := {*record.inputs, *record.outputs} - seen)
            seen |= new
    return [
        file
        for file in _results_in(study)
        if not (file in belonging and is_current(file)) and _is_ours(file, has_rule)
    ]


def notice(study: Path, files: Collection[str], script: str) -> str:
    verb, them = ("is", "it") if len(files) == 1 else ("are", "them")
    return (
        f"{counted(len(files), 'file')} in {study} {verb} out of date, left from another config or "
        f"from earlier results: {short_list(_brief_names(study, files))}.\n"
        f"Nothing has been deleted. To remove {them}, run: sh {shlex.quote(script)}"
    )


def script_path(study: Path) -> Path:
    return study / "logs" / "remove_out_of_date.sh"


def write_script(study: Path, files: Collection[str]) -> None:
    """A shell script that removes these files, their jobs' logs, the emptied folders and itself."""
    script = script_path(study)
    paths = [*map(Path, files), *_bookkeeping_of(study, files), script]
    names = [path.relative_to(study) for path in paths]
    folders = sorted({folder for name in names for folder in name.parents[:-1]}, reverse=True)
    lines = [
        "# Removes the files that were out of date at the end of the last run, and their logs.",
        'cd "$(dirname "$0")/.." || exit',
        *(f"rm -f {shlex.quote(str(name))}" for name in names),
        *(f"rmdir {shlex.quote(str(folder))} 2>/dev/null" for folder in folders),
        f"echo Removed {counted(len(files), 'file')}.",
    ]
    script.parent.mkdir(exist_ok=True)
    script.write_text("\n".join(lines) + "\n", encoding="utf-8")


def _results_in(study: Path) -> list[str]:
    tops = [path for path in study.iterdir() if path.name not in _BOOKKEEPING]
    return sorted(str(path) for top in tops for path in (top, *top.rglob("*")) if path.is_file())


def _is_ours(file: str, has_rule: Callable[[str], bool]) -> bool:
    """A file that the user has changed is the user's."""
    if record := read_record(file):
        return sha256(file) == record.outputs[file]
    results, study, *name = Path(file).parts
    # A scenario may have any name, so the user's copy of its folder differs only in having no logs.
    if name[0] == "scenarios" and not Path(results, study, "logs", *name[:2]).is_dir():
        return False
    return has_rule(file)


def _bookkeeping_of(study: Path, files: Collection[str]) -> Iterator[Path]:
    """Their records, and the log and the benchmark of each job that has no other result left."""

    def logs_of(results: Collection[str]) -> set[str]:
        return {log for record in map(read_record, results) if record for log in record.logs}

    logs = logs_of(files) - logs_of(set(_results_in(study)) - set(files))
    paths = list(map(record_path, files))
    for log in map(Path, sorted(logs)):
        if log.is_relative_to(study / "logs"):
            paths += [
                log,
                study / "benchmarks" / log.relative_to(study / "logs").with_suffix(".tsv"),
            ]
    return (path for path in paths if path.is_file())


def _brief_names(study: Path, files: Collection[str]) -> list[str]:
    """A folder stands for all its files, and an exhibit's LaTeX or PDF for its other formats."""
    current = set(_results_in(study)) - set(files)
    in_use = {study, *(folder for file in current for folder in Path(file).parents)}
    names = {}
    for path in map(Path, files):
        emptied = [folder for folder in path.parents if study in folder.parents]
        emptied = [folder for folder in emptied if folder not in in_use]
        twins = [path.with_suffix(suffix) for suffix in (".tex", ".pdf")]
        shown = next((twin for twin in twins if str(twin) in files), path)
        if emptied:
            names[f"{emptied[-1].relative_to(study)}/"] = 1
        else:
            names[str(shown.relative_to(study))] = _RANKS.get(shown.suffix, 3)
    return sorted(names, key=lambda name: (names[name], name))
