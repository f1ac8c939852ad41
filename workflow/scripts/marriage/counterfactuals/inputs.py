"""What a job that solves a study's scenario is given."""

from functools import cached_property

from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.supplies import table_matrix
from marriage.fitting.inputs import FitInputs
from marriage.storage.files import read_csv
from marriage.study.scenarios import MAIN_SCENARIO


class ScenarioInputs(FitInputs):
    @cached_property
    def policy(self) -> Policy:
        singles = read_csv(self.files.singles, self.study.labels)
        t = read_csv(self.files.surplus_change, self.study.labels)["t"]
        matrix = table_matrix(read_csv(self.files.supply_map), len(singles))
        name = self.params.get("scenario", MAIN_SCENARIO)
        policy = Policy.of(self.study, singles, t, matrix, name)
        if aid := self.params.get("aid"):
            return policy.with_aid(read_csv(self.files.eligibility)["rho"], aid)
        return policy

    @cached_property
    def policies(self) -> list[Policy]:
        """Each scenario's new supplies and its t, for a rule that is given those of several."""
        policies, labels = [], self.study.labels
        each = zip(
            self.params.scenarios, self.files.singles, self.files.surplus_change, strict=True
        )
        for name, singles, surplus_change in each:
            t = read_csv(surplus_change, labels)["t"]
            policies.append(Policy.of(self.study, read_csv(singles, labels), t, name=name))
        return policies
