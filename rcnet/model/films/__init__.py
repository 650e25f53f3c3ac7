"""Film coefficients from geometry and fluid properties."""
