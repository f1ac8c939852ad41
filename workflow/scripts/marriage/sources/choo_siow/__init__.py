"""Choo and Siow's markets, by age."""
