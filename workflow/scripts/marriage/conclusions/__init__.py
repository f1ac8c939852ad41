"""What a study has found, as one stated range, and the doubts about its data."""
