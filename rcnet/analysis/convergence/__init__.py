"""Refining a model to a tolerance: the grids, and the estimate of their error."""
