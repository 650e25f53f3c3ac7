"""SPICE netlists, read and written: volts are degrees, and amperes are watts."""
