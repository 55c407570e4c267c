"""States between the nodes of a trajectory file, with a measure of their error."""
