"""Test whether the markets share their preferences, under the model that fits best."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.fitting.selection import rivals
from marriage.markets.sharing import sharing
from marriage.runtime.job import job
from marriage.storage.files import write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given = FitInputs(snakemake)
    # Under a smaller model, its own misfit could pass for a difference between the markets.
    best = max(rivals(given.summaries), key=lambda model: given.summaries[model]["loglik"])
    test = sharing(given.fit_of(best), given.design)
    write_json({"model": best} | test, snakemake.output.sharing)
