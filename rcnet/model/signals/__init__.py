"""Values that vary: with time, with temperature, or from sample to sample."""
