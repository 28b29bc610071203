"""A whole graph held in arrays, decided in one call."""
