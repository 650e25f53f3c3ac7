"""What a user describes: networks, links, materials, bodies and signals."""

# A kind of link or signal registers itself when its module loads.
from rcnet.model.elements import exchangers, ladder_links, layers, shape_factors, spreading  # noqa: F401
from rcnet.model.films import convection  # noqa: F401
from rcnet.model.signals import battery, controllers, lookup, orbit, tolerances  # noqa: F401
