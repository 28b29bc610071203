"""A file for each fault of a runner, and every use of Beam's private names."""
