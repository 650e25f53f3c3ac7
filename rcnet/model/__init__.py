"""What a user describes: networks, links, materials, bodies, signals, units and expressions."""
