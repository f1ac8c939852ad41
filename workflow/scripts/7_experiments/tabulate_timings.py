"""Write Table 6 or 7 from its runs, beside the paper's values."""

from typing import TYPE_CHECKING

from marriage.exhibits.latex import write_table
from marriage.experiments.tables import estimator_table, solver_table
from marriage.runtime.job import job
from marriage.storage.files import read_csv

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    make = {"table6_solvers": solver_table, "table7_estimators": estimator_table}
    runs, paper = read_csv(snakemake.input.runs), snakemake.input.paper
    table = make[snakemake.wildcards.table](runs, paper, snakemake.params.grid)
    write_table(table, snakemake.output.csv, snakemake.output.tex, snakemake.rule)
