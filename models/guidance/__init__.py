"""Feedback laws that choose the thrust from the orbit and its target."""

MOST_GAINS = 16
