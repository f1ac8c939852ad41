"""The scenario's outcome from the observed matching alone, with Choo and Siow's exponents."""

from typing import TYPE_CHECKING

from marriage.counterfactuals import parameter_free
from marriage.counterfactuals.inputs import ScenarioInputs
from marriage.results import views
from marriage.results.frame import long_frame
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given, files = ScenarioInputs(snakemake), snakemake.output
    couples, rows = parameter_free.solve(given.study, given.policy)
    path = parameter_free.elasticity_path(given.study, given.policy)
    write_csv(long_frame([rows, path]), files.frame)
    write_csv(couples, files.couples)
    write_csv(views.elasticity_path(given.study, path), files.elasticity_path)
