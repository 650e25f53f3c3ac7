"""Lumped thermal networks: from a sketch to a formula to a mesh, with one model."""

from rcnet.core.lazy import from_stub

__version__ = "1.1.0"
__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
