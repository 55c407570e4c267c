"""Physics on plain arrays: orbits, forces, guidance, attitude and optimal control."""
