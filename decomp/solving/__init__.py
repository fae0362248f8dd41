"""One solve, from a model to a result."""
