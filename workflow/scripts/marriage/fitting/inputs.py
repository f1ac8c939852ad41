"""What a job that fits a study, or uses its fits, is given."""

from functools import cached_property
from typing import Any

import matchfn as mf
from marriage.fitting.design import Design, read_design
from marriage.fitting.problem import Problem
from marriage.fitting.selection import Summary
from marriage.fitting.storage import read_fit, read_fits
from marriage.storage.files import read_json
from marriage.study.markets import Study


class FitInputs:
    """A rule's named input files and params as objects. Each is read when it is first used."""

    def __init__(self, snakemake: Any) -> None:
        self.files, self.params = snakemake.input, snakemake.params
        self.specification: str = snakemake.wildcards.get("specification", "symmetric")

    @cached_property
    def study(self) -> Study:
        files = self.files
        return Study.read(files.available, files.marriages, files.traits, files.time)

    @cached_property
    def design(self) -> Design:
        return read_design(self.files.design)

    @cached_property
    def problem(self) -> Problem:
        """Under the study's sampling design, unless the rule needs no standard errors."""
        design = self.design if self.files.get("design") else None
        return Problem(self.study, self.specification, self.params.settings, design)

    @cached_property
    def fit(self) -> mf.Fit:
        return read_fit(self.problem, self.files.estimate)

    @cached_property
    def fits(self) -> dict[str, mf.Fit]:
        """By the names of their models."""
        return read_fits(self.problem, self.files.estimates)

    def fit_of(self, model: str) -> mf.Fit:
        """One of `fits`, read anew, so that only one need be in memory."""
        return read_fit(self.problem, self.files.estimates[self.params.models.index(model)])

    @cached_property
    def summaries(self) -> dict[str, Summary]:
        return dict(zip(self.params.models, map(read_json, self.files.summaries), strict=True))
