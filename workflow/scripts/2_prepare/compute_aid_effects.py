"""Compute Table 3 from the eligible shares: the config's if it has them, else the census's."""

from typing import TYPE_CHECKING

import pandas as pd

from marriage.runtime.job import job
from marriage.storage.files import read_csv, write_csv
from marriage.study.aid import ELIGIBLE_AGES, aid_effects

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake):
    aid = snakemake.params.aid
    if aid["rho"] is None:
        eligibility = read_csv(snakemake.input.shares[0])
    else:
        eligibility = pd.DataFrame({"age": ELIGIBLE_AGES, "rho": aid["rho"]})
    write_csv(eligibility, snakemake.output.eligibility)
    write_csv(aid_effects(eligibility["rho"], aid["gamma"], aid["delta"]), snakemake.output.effects)
