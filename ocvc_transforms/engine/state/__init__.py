"""A live graph as stored state, and the graphs that a process keeps in memory."""
