"""Random numbers drawn in flight, for one lane. Each depends on its place in a stream alone."""

import math

import numpy as np

from models.compiler.jit import kernel, routine

GUIDANCE_STREAM, SAFE_MODE_STREAM = 1, 2


@kernel
def navigation_start(seed: float) -> int:
    """The first of a case's 2³⁰ counters for errors of navigation."""
    return int(seed) << 30


@kernel
def stream_start(seed: float, stream: int) -> int:
    """The first of 2²⁶ counters of a case's stream, from 1 to 7.

    They are negative, so they never meet those of navigation.
    """
    return -(((int(seed) << 3) + stream) << 27)


@routine
def uniform(counter: int) -> float:
    """Steele, Lea and Flood's SplitMix64 at a place in its stream, between 0 and 1 exclusive."""
    bits = np.uint64(counter) * np.uint64(0x9E3779B97F4A7C15)
    bits = (bits ^ (bits >> np.uint64(30))) * np.uint64(0xBF58476D1CE4E5B9)
    bits = (bits ^ (bits >> np.uint64(27))) * np.uint64(0x94D049BB133111EB)
    return (float((bits ^ (bits >> np.uint64(31))) >> np.uint64(12)) + 0.5) * 2.0**-52


@routine
def normal(counter: int) -> float:
    radius = math.sqrt(-2.0 * math.log(uniform(2 * counter)))
    return radius * math.cos(2.0 * math.pi * uniform(2 * counter + 1))
