"""Formulas that an engineer would write, derived from a network."""

from importlib import import_module
from typing import Any

# Each public name and its home. They load on first use.
_HOMES = {
    "Formula": "formula",
    "steady": "states",
    "formulas": "states",
    "resistance": "states",
    "profile": "profiles",
    "time_constants": "responses",
    "transfer_function": "responses",
    "step_response": "responses",
    "integral_method": "integral",
    "biot_numbers": "properties",
    "layers": "properties",
    "solve_for": "inverse",
}

__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rcnet.symbolic' has no attribute {name!r}")
    return getattr(import_module(f"rcnet.symbolic.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return sorted(__all__)
