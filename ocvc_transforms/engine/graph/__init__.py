"""One graph's life: the order of its events, its ids, and edges that wait."""
