"""Formulas that an engineer would write, derived from a network."""

from rcnet.core.lazy import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
