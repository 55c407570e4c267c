"""Orbits to depart from."""
