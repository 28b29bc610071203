"""Every guess about a table."""
