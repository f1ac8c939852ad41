"""What applied papers ask of a fit: welfare and sorting."""
