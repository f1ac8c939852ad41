"""Sampling designs, covariances, identification, effects and branches."""
