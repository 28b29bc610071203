"""Rows of edges to events, in a pipeline."""
