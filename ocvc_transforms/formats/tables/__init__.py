"""Text and typed files, cut into rows."""
