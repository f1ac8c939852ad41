"""The import paths of release 0.1.0, each with the place that now holds what it named."""

import sys
from importlib import import_module

# An old module, or a name in one that has been split.
MOVED = {
    "ascent": "optimize.trust_region",
    "balance": "solvers.balance",
    "bargaining": "models.bargaining",
    "blocks": "solvers.blocks",
    "branches": "inference.branches",
    "checks": "_checks",
    "climber": "optimize.local",
    "coarse": "solvers.coarse",
    "cobb_douglas": "models.cobb_douglas",
    "contest": "optimize.multistart",
    "design": "models.design",
    "diagnostics": "assumptions",
    "dynamic": "models.dynamic",
    "effect": "inference.effects",
    "equilibrium": "solvers.equilibrium",
    "factored": "solvers.factored",
    "family": "models.family",
    "function": "models.function",
    "function:Pairwise": "models.pairwise:Pairwise",
    "identification": "inference.identification",
    "inference:Inference": "inference.covariance:Inference",
    "ipfp": "solvers.ipfp",
    "likelihood:Expansion": "likelihood.expansion:Expansion",
    "likelihood:Likelihood": "likelihood.nested:Nested",
    "likelihood:Point": "likelihood.point:MarketPoint",
    "margins": "solvers.margins",
    "metric": "likelihood.households",
    "newton": "solvers.newton",
    "polish": "optimize.restarts",
    "reseat": "optimize.breakpoints",
    "sampling": "inference.sampling",
    "search": "optimize.search",
    "starts": "optimize.starts",
    "system": "solvers.system",
    "tangent": "likelihood.tangent",
    "trust": "optimize.quadratic",
}


def install() -> None:
    for old, new in MOVED.items():
        (was, name), (now, renamed) = (f"matchfn.{path}".partition(":")[::2] for path in (old, new))
        module = import_module(now)
        if name:
            setattr(import_module(was), name, getattr(module, renamed))
        else:
            sys.modules[was] = module
            vars(sys.modules["matchfn"]).setdefault(old, module)
