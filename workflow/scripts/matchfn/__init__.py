"""Matching function equilibria: solve them, estimate them, and ask what a change would do.

After Chen, Choo, Galichon and Weber, "Matching Function Equilibria with Partial Assignment".
"""

from matchfn.bargaining import ETU, ITU, NTU, Harmonic
from matchfn.cobb_douglas import CSW, TU, CobbDouglas, Dagsvik
from matchfn.contest import Start
from matchfn.diagnostics import check_assumption, distance_function, homogeneity
from matchfn.dynamic import Dynamic
from matchfn.effect import Effect
from matchfn.equilibrium import solve
from matchfn.errors import (
    ConvergenceError,
    ConvergenceWarning,
    IdentificationWarning,
    InputError,
    MatchfnError,
    NoStandardErrors,
)
from matchfn.estimation import estimate, evaluate, improve
from matchfn.family import Family
from matchfn.fit import Fit
from matchfn.function import MatchingFunction, Pairwise
from matchfn.matching import Equilibrium, Matching
from matchfn.parameter_free import parameter_free
from matchfn.profiling import Profile, kappa_profile
from matchfn.resampling import bootstrap, refit
from matchfn.sampling import Sampling

__all__ = [
    "CSW", "ETU", "ITU", "NTU", "TU", "CobbDouglas", "ConvergenceError", "ConvergenceWarning",
    "Dagsvik", "Dynamic", "Effect", "Equilibrium", "Family", "Fit", "Harmonic",
    "IdentificationWarning", "InputError", "MatchfnError", "Matching", "MatchingFunction",
    "NoStandardErrors", "Pairwise", "Profile", "Sampling", "Start", "bootstrap", "check_assumption",
    "distance_function", "estimate", "evaluate", "homogeneity", "improve", "kappa_profile",
    "parameter_free", "refit", "solve",
]  # fmt: skip
