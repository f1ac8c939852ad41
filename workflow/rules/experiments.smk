# The online appendix's simulations, which depend on no study. docs/experiments.md describes them.

EXPERIMENT_TABLES = []
