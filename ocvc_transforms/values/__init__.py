"""The one reading of an id, a time, a number and a missing value, whatever brought it.

A ``to_`` function reads one value, and raises a ValueError that says what the value must be.
A ``parse_`` function reads a file's column, in which the values may explain one another.
"""
