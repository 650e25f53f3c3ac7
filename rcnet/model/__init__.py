"""What a user describes: networks, links, materials, bodies, signals, units and expressions."""

# A kind of signal registers itself when its module loads.
from rcnet.model import battery, convection, tolerances  # noqa: F401
