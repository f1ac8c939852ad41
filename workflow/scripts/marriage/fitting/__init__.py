"""From a market to its fits, and the files that describe them."""
