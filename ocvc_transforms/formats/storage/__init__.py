"""Files, paths and text, on any file system."""
