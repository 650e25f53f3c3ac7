"""Sparse matrices, factorisations and multigrid."""
