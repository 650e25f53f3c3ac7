"""Expressions: their parser, algebra, derivatives, dimensions and units."""
