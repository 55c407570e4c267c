"""Write stores so that a kill, a crash or a full disk at any moment loses no finished case."""
