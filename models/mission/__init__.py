"""A mission is a sequence of phases. Each has a goal and a law, and starts where the last ended."""
