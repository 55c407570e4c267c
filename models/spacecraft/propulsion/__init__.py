"""The thrusters, the mass that they use, and their wear."""
