"""Parts: models that are placed in other models, each copy in a name space of its own."""
