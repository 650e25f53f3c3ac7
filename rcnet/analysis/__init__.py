"""Questions on top of the solvers: inverse problems, sensitivities, convergence and comparisons."""
