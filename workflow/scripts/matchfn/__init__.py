"""Matching function equilibria: solve them, estimate them, and ask what a change would do.

After Chen, Choo, Galichon and Weber, "Matching Function Equilibria with Partial Assignment".
"""

from matchfn import _aliases
from matchfn.anchoring.bounding import Bounds, bounds
from matchfn.assumptions import (
    AssumptionCheck,
    Violation,
    check_assumption,
    distance_function,
    homogeneity,
)
from matchfn.comparing import compare
from matchfn.couples_only import CouplesFit
from matchfn.elasticity import SupplyElasticity, supply_elasticity
from matchfn.errors import (
    ConvergenceError,
    ConvergenceWarning,
    IdentificationWarning,
    InputError,
    MatchfnError,
    NoStandardErrors,
)
from matchfn.estimation import estimate, evaluate, improve
from matchfn.fit import Fit
from matchfn.frames.basis import Basis, BasisColumn
from matchfn.frames.market import Market
from matchfn.inference.branches import Comparison
from matchfn.inference.criteria import scaled_criteria
from matchfn.inference.dispersion import Dispersion, pearson_dispersion
from matchfn.inference.effects import Effect
from matchfn.inference.sampling import Sampling
from matchfn.inference.wald import WaldTest
from matchfn.joint import JointFit
from matchfn.loading import load
from matchfn.matching import Equilibrium, Matching
from matchfn.measures.decomposition import decompose_rates
from matchfn.measures.estimates import Estimates, Measures
from matchfn.measures.rates import rates
from matchfn.measures.sorting import sorting, sorting_measures
from matchfn.measures.welfare import expected_utility, welfare
from matchfn.models.bargaining import ETU, ITU, NTU, Harmonic
from matchfn.models.cobb_douglas import CSW, TU, CobbDouglas, Dagsvik
from matchfn.models.dynamic import Dynamic
from matchfn.models.family import Continuation, Family
from matchfn.models.formula import Formula
from matchfn.models.function import MatchingFunction
from matchfn.models.heteroskedastic import Heteroskedastic
from matchfn.models.nested_logit import NestedLogit
from matchfn.models.pairwise import Pairwise
from matchfn.parameter_free import parameter_free
from matchfn.plateau import plateau_edge
from matchfn.profiling import Profile, kappa_profile
from matchfn.resampling import bootstrap, refit, replicates
from matchfn.search.multistart import Start
from matchfn.simulation import simulate
from matchfn.solvers.equilibrium import solve

__all__ = [
    "CSW",
    "ETU",
    "ITU",
    "NTU",
    "TU",
    "AssumptionCheck",
    "Basis",
    "BasisColumn",
    "Bounds",
    "CobbDouglas",
    "Comparison",
    "Continuation",
    "ConvergenceError",
    "ConvergenceWarning",
    "CouplesFit",
    "Dagsvik",
    "Dispersion",
    "Dynamic",
    "Effect",
    "Equilibrium",
    "Estimates",
    "Family",
    "Fit",
    "Formula",
    "Harmonic",
    "Heteroskedastic",
    "IdentificationWarning",
    "InputError",
    "JointFit",
    "Market",
    "MatchfnError",
    "Matching",
    "MatchingFunction",
    "Measures",
    "NestedLogit",
    "NoStandardErrors",
    "Pairwise",
    "Profile",
    "Sampling",
    "Start",
    "SupplyElasticity",
    "Violation",
    "WaldTest",
    "bootstrap",
    "bounds",
    "check_assumption",
    "compare",
    "decompose_rates",
    "distance_function",
    "estimate",
    "evaluate",
    "expected_utility",
    "homogeneity",
    "improve",
    "kappa_profile",
    "load",
    "parameter_free",
    "pearson_dispersion",
    "plateau_edge",
    "rates",
    "refit",
    "replicates",
    "scaled_criteria",
    "simulate",
    "solve",
    "sorting",
    "sorting_measures",
    "supply_elasticity",
    "welfare",
]  # fmt: skip

_aliases.install()
