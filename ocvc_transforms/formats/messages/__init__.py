"""Messages and the topics that carry them."""
