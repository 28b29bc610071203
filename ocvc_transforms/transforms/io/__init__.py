"""The transforms that read and write files, topics and messages."""
