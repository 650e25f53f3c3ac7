"""Schematics: from their content, through a layout, to paint."""
