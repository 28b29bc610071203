"""Containers for compiled code."""
