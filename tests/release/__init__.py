"""Holds the current code to the release: see docs/guides/development.md."""
