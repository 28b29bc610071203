"""Holds the current code to the release: see docs/development.md."""
