"""Fitting models and Foster networks to measurements."""
