"""Split the change from the first market to each later one into supplies and surplus."""

from typing import TYPE_CHECKING

from marriage.counterfactuals.groups import Groups
from marriage.fitting.inputs import FitInputs
from marriage.markets.decomposition import decompose
from marriage.results import views
from marriage.results.frame import long_frame
from marriage.runtime.job import job
from marriage.storage.files import write_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    given = FitInputs(snakemake)
    groups = Groups.of_table5(given.study)
    rows = long_frame(decompose(groups, m, given.fit_of(m)) for m in snakemake.params.models)
    write_csv(rows, snakemake.output.frame)
    write_csv(views.decomposition(given.study, rows), snakemake.output.decomposition)
