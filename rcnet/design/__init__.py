"""Questions on top of the solvers: solve-for, convergence, compact models, fits and sweeps."""
