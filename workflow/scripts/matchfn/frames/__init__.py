"""Labelled markets, formulas and results. Only `market` is loaded with the library."""
