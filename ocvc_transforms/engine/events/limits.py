"""Stated limits on one event. An event past one goes to ``rejected``."""

MAX_ID_BYTES = 65_536
MAX_NEIGHBORS = 10_000_000
# Sums of billions of such weights stay finite.
MAX_FINITE_WEIGHT = 1e290
