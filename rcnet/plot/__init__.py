"""Schematics, curves and maps."""

from importlib import import_module
from typing import Any

# Each name and its home. They load on first use, so that a plot pays only for what it needs.
_HOMES = {
    "draw": "schematics.drawing",
    "schematic_svg": "schematics.drawing",
    "save": "style",
    "link_profile": "profiles",
    "history": "curves",
    "steady_temperatures": "curves",
    "sweep_plot": "sweeps",
    "spread_plot": "sweeps",
    "ranked_bars": "bars",
    "fitted_curves": "fits",
    "temperature_map": "maps",
    "material_map": "maps",
    "line_profile": "maps",
    "ladder": "comparison",
    "zth": "responses",
    "bode": "responses",
    "response_curves": "responses",
    "prediction_errors": "responses",
    "zone_maps": "zones",
    "zone_movie": "zones",
}

__all__ = ["draw", "material_map", "save"]  # the rest is reached through the `plot` methods of results


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'rcnet.plot' has no attribute {name!r}")
    globals()[name] = value = getattr(import_module(f"rcnet.plot.{_HOMES[name]}"), name)
    return value
