# Snakemake applies this to every run from the checkout, over any --profile: keep it short.
rerun-incomplete: true
# All but `code`, which goes by a script's date. Each rule has a hash of its code in its params.
rerun-triggers: [mtime, params, input, software-env]
# The default scheduler starts a solver for every choice of jobs.
scheduler: greedy
