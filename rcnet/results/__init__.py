"""The types that analyses return, for annotations and `isinstance`. Only rcnet makes their instances."""

from rcnet.core.lazy import from_stub

__getattr__, __dir__, __all__ = from_stub(__name__, __file__)
