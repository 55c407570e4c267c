"""Where, within a step, a quantity falls through zero. It is given as a Legendre series."""

import numpy as np

from models.compiler.jit import kernel, routine
from models.mechanics.integrate import Array

NEVER = 2.0
"""In place of a fraction of the step."""
_SAMPLES = 24


@routine
def series_of(transform: Array, values: Array, factor: float) -> Array:
    series = np.zeros(len(transform))
    for term in range(len(transform)):
        for stage in range(len(values)):
            series[term] += factor * transform[term, stage] * values[stage]
    return series


@routine
def value_and_slope(series: Array, fraction: float) -> tuple[float, float]:
    x = 2.0 * fraction - 1.0
    before, term, derivative, value, slope = 0.0, 1.0, 0.0, 0.0, 0.0
    for k in range(len(series)):
        value, slope = value + series[k] * term, slope + series[k] * derivative
        derivative = (k + 1) * term + x * derivative
        before, term = term, ((2 * k + 1) * x * term - k * before) * (1.0 / (k + 1))
    return value, 2.0 * slope


@routine
def root_between(series: Array, low: float, high: float) -> float:
    """Newton's method, kept within a bracket that is positive at `low` and negative at `high`."""
    fraction = 0.5 * (low + high)
    for _ in range(60):
        value, slope = value_and_slope(series, fraction)
        low, high = (fraction, high) if value > 0.0 else (low, fraction)
        newton = fraction - value / slope
        if slope < 0.0 and abs(newton - fraction) < 1e-13:
            break
        fraction = newton if slope < 0.0 and low < newton < high else 0.5 * (low + high)
    return fraction


@kernel
def _lowest_between(series: Array, low: float, high: float) -> float:
    for _ in range(24):
        middle = 0.5 * (low + high)
        low, high = (middle, high) if value_and_slope(series, middle)[1] < 0.0 else (low, middle)
    return low


@routine
def first_downcrossing(series: Array) -> float:
    """The start counts as positive. A dip between samples is found too: it is a brief arc."""
    width, was_falling = 1.0 / _SAMPLES, value_and_slope(series, 0.0)[1] < 0.0
    for sample in range(_SAMPLES):
        low, high = sample * width, (sample + 1) * width
        value, slope = value_and_slope(series, high)
        if was_falling and value < slope * width and slope > 0.0:
            high = _lowest_between(series, low, high)
            value = value_and_slope(series, high)[0]
        if value < 0.0:
            return root_between(series, low, high)
        was_falling = slope < 0.0
    return NEVER
