"""Jobs, their logs and their fingerprints."""
