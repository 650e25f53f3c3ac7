"""From a placed sketch to its mesh, and back to a better sketch."""
