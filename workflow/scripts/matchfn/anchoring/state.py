"""An anchored counterfactual with its derivatives, for the delta method."""

from dataclasses import dataclass, field

import numpy as np

from matchfn._checks import Array
from matchfn.anchoring.factors import observed_log_singles, observed_pairs
from matchfn.inference.covariance import Inference
from matchfn.inference.effects import Change, State, Term
from matchfn.likelihood.tangent import Tangent
from matchfn.matching import Matching
from matchfn.models.family import Family


@dataclass(frozen=True, eq=False)
class AnchoredState(State):
    """Its couples are t · observed couples · M(new singles) / M(observed singles)."""

    family: Family = field(kw_only=True)
    observed: Matching = field(kw_only=True)

    def change(self, inference: Inference, weights: Array) -> Change:
        """From the observed matching to this one."""
        counts, log_singles = self.observed.couples.ravel(), observed_log_singles(self.observed)
        in_theta, prices = self.gradients(weights * self.couples)
        # One more marriage in a cell counts for its weight, less the prices of its two spouses.
        in_log_factors = self.couples * (weights - self.tangent.by_cell(prices).T)
        in_log_factors *= observed_pairs(self.observed).ravel()

        # The factors' denominator is the function at the observed singles.
        system = inference.markets[self.market].tangent.system
        at_data = Tangent(self.family, system, log_singles, self.observed.couples)
        in_z = -np.column_stack([at_data.vjp(row) for row in in_log_factors])
        through_factors, in_log_singles = np.split(in_z, [self.family.size])

        in_couples = in_log_factors / np.where(counts > 0, counts, 1) - weights
        in_counts = np.vstack([in_couples.T, in_log_singles / np.exp(log_singles)[:, None]])
        return Change(weights @ counts, [Term(self, in_theta + through_factors, prices)], in_counts)
