"""Check a user's two files, and turn them into the study's tidy tables."""
