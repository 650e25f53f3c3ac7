"""Telling when a whole link or a mesh is too coarse: a cheap look first, and a second solve only on suspicion."""
