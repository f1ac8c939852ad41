"""What a job that solves a study's scenario is given."""

from functools import cached_property

from scipy import sparse

from marriage.counterfactuals.policy import Policy
from marriage.counterfactuals.supplies import table_matrix
from marriage.fitting.inputs import FitInputs
from marriage.storage.files import read_csv
from marriage.study.scenarios import MAIN_SCENARIO


class ScenarioInputs(FitInputs):
    @cached_property
    def policy(self) -> Policy:
        name, files = self.params.get("scenario", MAIN_SCENARIO), self.files
        matrix = table_matrix(read_csv(files.supply_map), len(self.study.singles))
        policy = self._read(name, files.singles, files.surplus_change, matrix)
        if aid := self.params.get("aid"):
            return policy.with_aid(read_csv(self.files.eligibility)["rho"], aid)
        return policy

    @cached_property
    def policies(self) -> list[Policy]:
        """Each scenario's new supplies and its t, for a rule that is given those of several."""
        files = self.files
        return list(map(self._read, self.params.scenarios, files.singles, files.surplus_change))

    def _read(
        self, name: str, singles: str, surplus_change: str, matrix: sparse.csr_array | None = None
    ) -> Policy:
        t = read_csv(surplus_change, self.study.labels)["t"]
        return Policy.of(self.study, read_csv(singles, self.study.labels), t, matrix, name)
