"""Many cases of one model: grids, named cases and Monte Carlo, on one core or on a cluster."""
