"""What comes out of a graph: records, and the columns that they travel in."""
