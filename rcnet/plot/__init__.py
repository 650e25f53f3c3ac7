"""Schematics, curves and maps."""
