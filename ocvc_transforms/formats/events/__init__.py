"""Files of events, to and from tables."""
