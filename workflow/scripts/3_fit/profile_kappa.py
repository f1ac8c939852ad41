"""Trace the profile likelihood of κ on both branches, and find its interval."""

from typing import TYPE_CHECKING

import matchfn as mf
from marriage.fitting.inputs import FitInputs
from marriage.fitting.profile import LEVEL, branches, interval, profile_table
from marriage.fitting.storage import profile_point, read_fit
from marriage.runtime.job import job
from marriage.storage.files import write_csv, write_json

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log:
    given = FitInputs(snakemake)
    known = [read_fit(given.problem, path) for path in snakemake.input.fixed]
    profile = mf.kappa_profile(given.fit, known, LEVEL)
    found = interval(given.fit, profile)
    write_csv(profile_table(profile), snakemake.output.profile)
    write_json(found, snakemake.output.interval)
    write_json([profile_point(*point) for point in branches(profile)], snakemake.output.estimates)
    log.info(found["statement"])
