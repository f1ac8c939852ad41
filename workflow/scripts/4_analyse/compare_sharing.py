"""Test whether the markets share their preferences, under the model that fits best."""

from typing import TYPE_CHECKING

from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.selection import rivals
from marriage.fitting.storage import read_fit
from marriage.markets.sharing import sharing
from marriage.runtime.job import job
from marriage.storage.files import read_json, write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake), in_words(market := read_market(snakemake.input)):
    files, models = snakemake.input, snakemake.params.models
    summaries = dict(zip(models, map(read_json, files.summaries), strict=True))
    # Under a smaller model, its own misfit could pass for a difference between the markets.
    best = max(rivals(summaries), key=lambda model: summaries[model]["loglik"])
    problem = Problem(market, "symmetric", snakemake.params.settings, read_design(files.design))
    fit = read_fit(problem, files.estimates[models.index(best)])
    write_json({"model": best} | sharing(fit, problem.design), snakemake.output.sharing)
