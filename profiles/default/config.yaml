# Snakemake applies this to every run from the checkout, over any --profile: keep it short.
rerun-incomplete: true
# All but `code`, which goes by a script's date. Each rule has a hash of its code in its params.
rerun-triggers: [mtime, params, input, software-env]
# The default scheduler starts a solver for every choice of jobs.
scheduler: greedy

# The rest is a template, in which a key that starts with ?if is a condition in Python.
__use_yte__: true
__definitions__:
  - import os
  - from snakemake_interface_logger_plugins.registry import LoggerPluginRegistry

# The console comes with the package. Snakemake would refuse a logger that it cannot find.
?if LoggerPluginRegistry().is_installed("matchfn"):
  logger: [matchfn]

# A key brings the paper's downloads. If NBER refuses, the other jobs must not stop for it.
?if os.environ.get("IPUMS_API_KEY"):
  keep-going: true
