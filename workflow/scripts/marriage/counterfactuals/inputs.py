"""What a job that solves a study's scenario is given."""

from functools import cached_property

from marriage.counterfactuals.policy import Policy
from marriage.fitting.inputs import FitInputs
from marriage.storage.files import read_csv


class ScenarioInputs(FitInputs):
    """Apart from `FitInputs`, so that an edit to the counterfactuals' code refits nothing."""

    @cached_property
    def policy(self) -> Policy:
        singles = read_csv(self.files.singles, self.study.labels)
        t = read_csv(self.files.surplus_change, self.study.labels)["t"]
        policy = Policy.of(self.study, singles, t)
        if aid := self.params.get("aid"):
            return policy.with_aid(read_csv(self.files.eligibility)["rho"], aid)
        return policy
