"""Counterfactuals that start from the observed couples: under one model, or bounded over all."""
