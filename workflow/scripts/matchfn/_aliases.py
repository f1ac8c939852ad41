"""The import paths of earlier releases, each with the place that now holds what it named."""

import sys
from importlib import import_module

# An old module, or after a colon a name in it.
MOVED = {
    # Release 0.1.0
    "ascent": "optimize.trust_region",
    "balance": "solvers.balance",
    "bargaining": "models.bargaining",
    "blocks": "solvers.blocks",
    "branches": "inference.branches",
    "checks": "_checks",
    "climber": "search.local",
    "coarse": "solvers.coarse",
    "cobb_douglas": "models.cobb_douglas",
    "contest": "search.multistart",
    "design": "models.basis",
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
    "polish": "search.restarts",
    "reseat": "search.breakpoints",
    "sampling": "inference.sampling",
    "starts": "search.starting_values",
    "system": "solvers.system",
    "tangent": "likelihood.tangent",
    "trust": "optimize.quadratic",
    # Release 0.2.0
    "likelihood.joint": "likelihood.markets",
    "likelihood.joint:Joint": "likelihood.markets:JointLikelihood",
    "likelihood.objective": "optimize.objective",
    "likelihood.separation:ClosedDesign": "likelihood.separation:ClosedBasis",
    "models.design": "models.basis",
    "models.design:Design": "models.basis:BasisMatrix",
    "models.joint": "models.sharing",
    "optimize.annealing": "search.annealing",
    "optimize.breakpoints": "search.breakpoints",
    "optimize.continuation": "search.continuation",
    "optimize.crossover": "search.crossover",
    "optimize.factors": "search.factors",
    "optimize.finishing": "search.finishing",
    "optimize.independent": "search.independent",
    "optimize.leads": "search.initial_gaps",
    "optimize.local": "search.local",
    "optimize.mirror": "search.mirror",
    "optimize.multistart": "search.multistart",
    "optimize.restarts": "search.restarts",
    "optimize.search": "search.stages",
    "optimize.starts": "search.starting_values",
}


def install() -> None:
    for old, new in MOVED.items():
        old_path, _, old_name = f"matchfn.{old}".partition(":")
        new_path, _, new_name = f"matchfn.{new}".partition(":")
        module = import_module(new_path)
        if old_name:
            setattr(import_module(old_path), old_name, getattr(module, new_name))
        else:
            sys.modules[old_path] = module
            package, _, attribute = old_path.rpartition(".")
            vars(import_module(package)).setdefault(attribute, module)
