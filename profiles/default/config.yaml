# Snakemake applies this to every run from the checkout, over any --profile: keep it short.
rerun-incomplete: true
# The default scheduler starts a solver for every choice of jobs.
scheduler: greedy
