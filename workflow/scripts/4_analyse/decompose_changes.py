"""Split the change from the first market to each later one into supplies and surplus."""

from typing import TYPE_CHECKING

from marriage.fitting.inputs import FitInputs
from marriage.markets.decomposition import decompose, decompose_rates
from marriage.results import views
from marriage.results.frame import long_frame
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, files = FitInputs(snakemake), snakemake.output
    study, freedom = given.study, given.design.degrees_of_freedom
    of_marriages, of_rates = [], []
    for model in snakemake.params.models:
        fit = given.fit_of(model)
        of_marriages.append(decompose(study, model, fit))
        of_rates.append(decompose_rates(study, model, fit, freedom))
    marriages, rates = long_frame(of_marriages), long_frame(of_rates)
    write_csv(marriages, files.frame)
    write_csv(views.decomposition(study, marriages), files.decomposition)
    write_csv(rates, files.frame_of_rates)
    write_csv(views.decomposition_rates(study, rates), files.rates)
