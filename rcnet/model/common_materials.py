"""Common materials near room temperature, usable by name."""

COMMON: dict[str, dict[str, float]] = {}
