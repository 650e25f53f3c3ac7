"""Integration of linear systems by their modes, without time steps."""
