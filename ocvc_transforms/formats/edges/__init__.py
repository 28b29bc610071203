"""Rows of edges, of any origin, as events."""
