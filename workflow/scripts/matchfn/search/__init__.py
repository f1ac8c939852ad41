"""The search for the highest of the likelihood's maxima. `stages.py` lists its stages."""
