"""Simulations that depend on no study: Tables 6 and 7, and the coverage of the intervals."""
