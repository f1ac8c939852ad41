"""What the rules ask as Snakemake plans a run. It is light: no pandas, no SciPy."""
