"""What a user describes: networks, links, materials, bodies and signals."""

# A kind of signal registers itself when its module loads.
from rcnet.model.films import convection  # noqa: F401
from rcnet.model.signals import battery, controllers, lookup, tolerances  # noqa: F401
