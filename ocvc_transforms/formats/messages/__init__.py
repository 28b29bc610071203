"""Messages, their schemas, and the addresses of topics."""
