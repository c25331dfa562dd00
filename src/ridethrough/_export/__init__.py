"""C99 sources for the nodes of an auto-range design."""
