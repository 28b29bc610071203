"""NetworkX graphs to events, and results in their own nodes."""
