"""Trace the profile likelihood of κ on both branches, and find its interval."""

from typing import TYPE_CHECKING

import matchfn as mf
from marriage.fitting.design import read_design
from marriage.fitting.problem import Problem, in_words
from marriage.fitting.profile import LEVEL, branches, interval, profile_table
from marriage.fitting.storage import read_fit, record
from marriage.runtime.job import job
from marriage.storage.files import write_csv, write_json
from marriage.study.tables import read_market

if TYPE_CHECKING:
    from snakemake.iocontainers import snakemake

with job(snakemake) as log, in_words(market := read_market(snakemake.input)):
    design = read_design(snakemake.input.design)
    problem = Problem(market, "symmetric", snakemake.params.settings, design)
    estimate = read_fit(problem, snakemake.input.estimate)
    known = [read_fit(problem, path) for path in snakemake.input.fixed]
    profile = mf.kappa_profile(estimate, known, LEVEL)

    write_csv(profile_table(profile), snakemake.output.profile)
    write_json(found := interval(estimate, profile), snakemake.output.interval)
    points = [
        {
            "kappa": kappa,
            "branch": branch,
            **record(fit),
            "starts": [],
            "mirror": None,
            "maxima": [],
        }
        for kappa, branch, fit in branches(profile)
    ]
    write_json(points, snakemake.output.estimates)
    log.info(found["statement"])
