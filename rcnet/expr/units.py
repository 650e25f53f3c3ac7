"""Units in a model: its constants, its temperature scales and the names of dimensions.

Tables need to read units too, so the parser lies below both, in `rcnet.expr.unit_parser`.
"""

from __future__ import annotations

from rcnet.expr.unit_parser import Dimension, parse_unit

ZERO_CELSIUS = 273.15
SIGMA = 5.670374419e-8  # Stefan–Boltzmann constant, W/(m² K⁴)

_NAMES = (
    "kg", "m", "m^2", "m^3", "s", "K", "A", "V", "ohm", "W", "J", "Pa", "K/W", "W/K", "J/K", "J/kg", "J/kg/K",
    "W/m/K", "W/m^2/K", "W/m^2", "W/m^3", "m^2 K/W", "kg/m^3", "kg/s", "m^3/s", "m/s", "V/K", "1/K", "1/s",
)  # fmt: skip


def unit_name(dimension: Dimension) -> str:
    """The SI unit of a dimension, spelled so that `parse_unit` reads it; empty for a pure number."""
    for name in _NAMES:
        if parse_unit(name).dimension == dimension:
            return name
    powers = zip(("kg", "m", "s", "K", "A"), dimension, strict=True)
    return " ".join(symbol if power == 1 else f"{symbol}^{power:g}" for symbol, power in powers if power)


def kelvin_offset(temperature_unit: str) -> float:
    """What to add to a temperature on the model's scale to get kelvin."""
    return ZERO_CELSIUS if temperature_unit == "degC" else 0.0
