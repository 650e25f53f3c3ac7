"""The functions that Numba compiles. They allocate nothing, and know a model only as a `Machine`."""
