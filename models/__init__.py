"""Physics on plain arrays: orbits, forces, guidance, attitude and optimal control."""

# First, so that it sees the files before any is imported.
from models.compiler import sources as sources
