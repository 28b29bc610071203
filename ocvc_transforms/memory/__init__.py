"""The engine without Beam: one call, or one event at a time."""
