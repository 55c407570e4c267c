"""Vectors, attitudes, orbital elements, frames, time, the equations of motion and an integrator."""
