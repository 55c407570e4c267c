"""SPICE, in a copy of its own that shares nothing with the user's spiceypy."""
