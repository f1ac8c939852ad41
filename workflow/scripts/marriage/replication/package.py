"""A study's replication package: what goes into it, and the zip."""

import json
import logging
import zipfile
from collections.abc import Mapping, Sequence
from pathlib import Path

import yaml

from marriage.config.settings import BUILT_IN_STUDIES, PANEL_STUDY, Config
from marriage.replication import software
from marriage.replication.inputs import InputFile, user_inputs, with_package_paths
from marriage.replication.readme import TO_DO, readme
from marriage.replication.run_record import other_versions
from marriage.storage.damage import check_as_written
from marriage.storage.files import read_json, replacing
from marriage.wording.formats import counted, listing

log = logging.getLogger(__name__)

_UNLICENSED = ("choo_siow", PANEL_STUDY)
# IPUMS and NCHS let these sums of their records be published.
_SUMS = ("available.csv", "marriages.csv", "eligibility.csv", "sample_flow.csv")


def write_package(folder: Path, config: Config, exhibits: Sequence[str], target: str) -> None:
    """Pack the study in `folder`. `exhibits` are the files of those that its config makes."""
    check_as_written(exhibits)  # an edited table is not what a replicator would get
    study, run = folder.name, read_json(folder / "run.json")
    provenance = read_json(folder / "data/provenance.json")
    inputs = [] if study in BUILT_IN_STUDIES else user_inputs(config, study, provenance)
    config = with_package_paths(config, study, inputs)

    # Not under results/, where a replicator's run would take them for its own.
    copied = {f"exhibits/{Path(file).relative_to(folder)}": Path(file) for file in exhibits}
    copied |= {file.place: file.path for file in inputs if file.included}
    if _may_show_counts(study, inputs):
        copied["exhibits/report.html"] = folder / "report.html"
    if study == "us1987":
        copied |= {f"data/{name}": folder / "data" / name for name in _SUMS}

    pins = "".join(f"{name}=={version}\n" for name, version in run["dependencies"].items())
    texts = {
        "README.md": readme(folder, run, provenance, inputs, list(copied)),
        "config.yaml": yaml.safe_dump(config, sort_keys=False, allow_unicode=True),
        "requirements.txt": f"# As in the author's run, on Python {run['python']}.\n{pins}",
        "run.json": json.dumps(run | {"config": config}, indent=2, ensure_ascii=False) + "\n",
    }
    contents = {name: text.encode() for name, text in texts.items()}
    contents |= {name: copied[name].read_bytes() for name in sorted(copied)}
    paths, withheld = software.source_files(), {file.path for file in inputs if not file.included}
    # A user of a checkout may have saved such a file over one of its own.
    source = {name: text for name, text in software.source().items() if paths[name] not in withheld}
    contents |= {f"software/{name}": text for name, text in source.items()}
    programs = {f"software/{name}" for name in source if _is_program(paths[name])}
    _write_zip(target, contents, programs)
    _tell_the_author(study, run, inputs, texts["README.md"])


def _may_show_counts(study: str, inputs: Sequence[InputFile]) -> bool:
    """The report holds the counts by type, which are as good as the tables that they came from."""
    return study not in _UNLICENSED and all(file.included for file in inputs)


def _is_program(path: Path) -> bool:
    return not path.suffix and path.read_bytes().startswith(b"#!")


def _write_zip(target: str, contents: Mapping[str, bytes], programs: set[str]) -> None:
    with replacing(target) as partial, zipfile.ZipFile(partial, "w") as archive:
        for name, content in contents.items():
            entry = zipfile.ZipInfo(name)  # with a fixed date, so that the bytes repeat
            entry.external_attr = (0o100755 if name in programs else 0o100644) << 16
            archive.writestr(entry, content, zipfile.ZIP_DEFLATED)


def _tell_the_author(study: str, run: Config, inputs: Sequence[InputFile], text: str) -> None:
    if unstated := [file.path.name for file in inputs if file.included and not file.rights]:
        log.warning(
            "The package includes %s. To keep a file out, or to state its source and rights, use "
            "the config key studies.%s.data_sources.",
            listing(unstated),
            study,
        )
    if versions := other_versions(run):
        log.warning(
            "Warning: some results were made with %s, and the package pins other versions. For "
            "results of one environment, run again with --forceall.",
            listing(versions),
        )
    places = counted(text.count(TO_DO), "place")
    log.warning(
        "Unpack the package, and complete its README.md where it says %s (%s).", TO_DO, places
    )
