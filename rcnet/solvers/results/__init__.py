"""What the solvers return, and how a run is recorded."""
