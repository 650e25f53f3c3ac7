"""One reader for every table of measured data."""
