"""Geometry to cells: refining links and gridding bodies."""
