"""Labelled markets, formulas and results. Modules that import pandas are loaded when needed."""
