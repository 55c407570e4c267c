"""The subsystems. Each keeps its record, the packing of that from settings, and its step.

Orbits are in canonical units, and the rest in SI.
"""
