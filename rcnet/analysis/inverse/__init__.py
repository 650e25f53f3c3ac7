"""Solving for parameters: the question, the search and the root finder."""
