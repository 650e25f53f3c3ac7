"""Steady, transient and periodic solutions, time constants, and their results."""
