"""The import paths of release 0.1.0, each with the module that now holds its public names."""

import sys
from importlib import import_module

MOVED = {
    "bargaining": "models.bargaining",
    "branches": "inference.branches",
    "checks": "_checks",
    "cobb_douglas": "models.cobb_douglas",
    "contest": "optimize.contest",
    "diagnostics": "assumptions",
    "dynamic": "models.dynamic",
    "effect": "inference.effects",
    "equilibrium": "solvers.equilibrium",
    "family": "models.family",
    "function": "models.function",
    "sampling": "inference.sampling",
}


def install() -> None:
    for old, new in MOVED.items():
        module = sys.modules[f"matchfn.{old}"] = import_module(f"matchfn.{new}")
        setattr(sys.modules["matchfn"], old, module)
