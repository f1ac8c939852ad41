"""The synthetic stand-in for the paper's data: seeded raw files in the real formats.

Only totals come from the paper: Tables 1 and 2, and the observed columns of Table 4. The age
profiles and age gaps are plausible curves, chosen without regard to any model or result.
"""
