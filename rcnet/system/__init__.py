"""A graph as frozen sparse arrays, and the checks that it is well posed."""
