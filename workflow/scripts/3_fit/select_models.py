"""Choose the models that a study's exhibits show."""

from typing import TYPE_CHECKING

from marriage.fitting.selection import select
from marriage.fitting.separation import separation_warning
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    summaries = list(map(read_json, snakemake.input.summaries))
    selection = select(dict(zip(snakemake.params.models, summaries, strict=True)))
    write_json(selection, snakemake.output.selection)
    log.info(
        "The lowest scaled BIC is %s's. Not rejected: %s.",
        selection["best"],
        ", ".join(selection["not_rejected"]),
    )
    # Here it is said once for the study, and not once for each model.
    if warning := separation_warning(summaries):
        log.warning("%s", warning)
