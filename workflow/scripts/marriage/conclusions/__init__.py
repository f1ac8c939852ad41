"""What a study has found, in three layers, and the doubts about its data."""
