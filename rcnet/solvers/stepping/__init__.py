"""Integration in time by steps."""
