"""The one lowering of a model to elements, from which every back end starts."""
