"""Files in and out: models, netlists, results."""
