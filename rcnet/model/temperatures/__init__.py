"""Which values are temperatures and which are differences, worked out once when a model is read."""
