# Snakemake applies this to every run from the checkout, over any --profile: keep it short.
rerun-incomplete: true
