"""Minimum-time transfers of a point mass, by the indirect method. Canonical units."""
