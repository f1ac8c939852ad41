"""The README of a replication package. Its words are in the template beside this file."""

import math
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

from jinja2 import Environment, StrictUndefined

from marriage.exhibits.catalogue import EXHIBITS
from marriage.replication import software
from marriage.replication.configs import without_credentials
from marriage.replication.inputs import InputFile
from marriage.replication.run_record import other_versions
from marriage.runtime.environment import versions
from marriage.sources import locations
from marriage.storage.records import read_record, records_behind
from marriage.wording.formats import counted, listing

# What marks a passage that only the author can write.
TO_DO = "AUTHOR TO COMPLETE"


def readme(
    folder: Path,
    run: Mapping[str, Any],
    provenance: Mapping[str, Any],
    inputs: Sequence[InputFile],
    packed: Sequence[str],
) -> str:
    """`packed` has the package's data and exhibits, by their paths in it."""
    jinja = Environment(
        undefined=StrictUndefined, trim_blocks=True, lstrip_blocks=True, keep_trailing_newline=True
    )
    jinja.filters |= {"counted": counted, "listing": listing, "thousands": "{:,}".format}
    template = jinja.from_string(Path(__file__).with_suffix(".jinja").read_text(encoding="utf-8"))
    machines = [*(jobs["machine"] for jobs in run["jobs"]), run["machine"]]
    return template.render(
        TO_DO=TO_DO,
        study=folder.name,
        run=run,
        provenance=without_credentials(provenance),
        inputs=inputs,
        has_data=any(name.startswith("data/") for name in packed),
        has_report="exhibits/report.html" in packed,
        machines=[each for place, each in enumerate(machines) if each not in machines[:place]],
        version=versions()["matchfn"],
        checksum=software.source_checksum(),
        other_versions=other_versions(run),
        effort=_effort(folder),
        exhibits=_exhibits(folder, packed),
        locations=locations,
    )


def _effort(folder: Path) -> dict[str, int] | None:
    """What the jobs behind the report measured, rounded up. None if some left no record."""
    records = records_behind([str(folder / "report.html")])
    jobs = {tuple(record.logs): record for record in records.values() if record}
    if None in records.values():
        return None
    size = sum(Path(file).stat().st_size for file in records if Path(file).is_file())
    return {
        "jobs": len(jobs),
        "minutes": math.ceil(sum(job.cpu_seconds for job in jobs.values()) / 60),
        "memory": 100 * math.ceil(max(job.peak_megabytes for job in jobs.values()) / 100),
        "disk": 10 * math.ceil(size / 2**20 / 10),
    }


def _exhibits(folder: Path, packed: Sequence[str]) -> list[dict[str, str]]:
    """The tables and then the figures, numbered ones first, each with the rule that made it."""
    rows = []
    for kind, suffix, rule in (("tables", "tex", "write_table"), ("figures", "pdf", "draw_figure")):
        for exhibit in sorted(EXHIBITS.values(), key=lambda each: (not each.number, each.name)):
            if f"exhibits/{(file := f'{kind}/{exhibit.name}.{suffix}')}" in packed:
                record = read_record(folder / file)
                rows.append(
                    {
                        "kind": kind,
                        "file": file,
                        "title": exhibit.title,
                        "number": exhibit.number,
                        "rule": record.rule if record else rule,
                        "code": exhibit.maker,
                    }
                )
    return rows
