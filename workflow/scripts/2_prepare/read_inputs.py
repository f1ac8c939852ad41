"""Check a user's files, and turn them into the study's tidy tables."""

from dataclasses import asdict
from typing import TYPE_CHECKING

from marriage.runtime.job import job
from marriage.sources.provenance import describe_inputs
from marriage.storage.files import write_json
from marriage.study.traits import label
from marriage.user_files.study import read_inputs
from marriage.wording.spelling import short_list

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    written = snakemake.output
    study, settings = snakemake.wildcards.study, snakemake.params.settings
    inputs = read_inputs(settings, f"studies.{study}")
    tables = inputs.tables
    period = tables.latest_period()
    marriages = f"{tables.only(tables.summed(period)).matrix().sum():,.10g} marriages"
    log.info("%d by %d types, %s%s.", *tables.shape, marriages, f" in {period}" if period else "")
    if tables.time:
        periods = list(tables.time.periods.values())
        log.info("%s has the periods %s, in that order.", tables.time.column, short_list(periods))
    for trait in tables.traits:
        log.info("%s is %s: %s.", trait.name, trait.kind, short_list(map(label, trait.levels)))
    for note in inputs.notes:
        log.warning("%s", note)

    tables.write(written.available, written.marriages, written.traits)
    write_json(inputs.given, written.given)
    provenance = {
        "title": settings.get("title", study),
        "synthetic": settings.get("synthetic", False),
        "description": settings.get("description", "A market supplied by the user."),
        "citations": settings.get("citations", []),
        "files": describe_inputs(snakemake.input, inputs.of_persons),
        "notes": inputs.notes,
    }
    if "people" in settings:
        provenance["design"] = "one_survey"
    if tables.time:
        provenance["time"] = asdict(tables.time)
    write_json(provenance, written.provenance)
