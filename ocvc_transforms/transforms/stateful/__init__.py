"""Keying by graph, and the stateful DoFn with its alarms, limits and metrics."""
