"""A study's markets: their tables, the traits that define types, and groups of types."""
