"""Whether a fit's mirror is another answer, and whether the data can rule it out.

The two maxima are not nested models, so the test of their gap is that of Vuong (1989).
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import chdtri

from matchfn.inference.covariance import Inference

_CRITICAL = float(chdtri(1, 0.05))
# The mirror has led back to the fit if the average marriage's elasticities differ by less.
_SAME_ELASTICITY = 1e-3


@dataclass(frozen=True)
class Comparison:
    """How a fit compares with its mirror, as `Fit.branches` gives it.

    Attributes
    ----------
    distinct : bool
        False if the search from the mirror leads back to the fit.
    gap, gap_se : float
        The fit's log-likelihood less its mirror's, and Vuong's standard error of that.
    likelihood_ratio : float
        Twice the gap, over the design effect.
    """

    distinct: bool
    gap: float
    gap_se: float
    likelihood_ratio: float

    @property
    def indistinguishable(self) -> bool:
        """Whether the gap fails Vuong's test or the χ² one, at 5%. The maxima are not nested."""
        return self.likelihood_ratio < _CRITICAL or self.gap**2 < _CRITICAL * self.gap_se**2

    def __str__(self) -> str:
        if not self.distinct:
            return "The search from the mirror leads back to this fit"
        if self.indistinguishable:
            return "The data cannot tell this fit from its mirror: report both counterfactuals"
        return f"The mirror fit is worse by {self.gap:,.1f} (standard error {self.gap_se:,.1f})"


def compare(fit: Inference, mirror: Inference) -> Comparison:
    gap = max(fit.point.value - mirror.point.value, 0.0)
    distinct = fit.point.distance(mirror.point) > _SAME_ELASTICITY
    gap_se = float(np.sqrt(fit.gap_variance(mirror)))
    return Comparison(distinct, gap, gap_se, 2 * gap / fit.design_effect)
