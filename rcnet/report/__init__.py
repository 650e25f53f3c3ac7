"""The HTML page that presents a model and its studies."""
