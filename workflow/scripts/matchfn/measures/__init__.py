"""What applied papers ask of a fit: marriage rates, welfare and sorting."""
