"""Steady, transient and periodic solutions, and time constants."""
