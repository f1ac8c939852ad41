"""Maximise an Objective: a trust region, and the search among its maxima."""
