"""Where the pieces of a sketch lie, and the sizes that follow from it."""
