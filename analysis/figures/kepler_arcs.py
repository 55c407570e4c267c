"""A smooth path through a history whose samples may be most of a revolution apart."""

import numpy as np
from numpy.typing import NDArray

from models.mechanics.constants import GM_MOON_KM3_S2 as GM

Array = NDArray[np.float64]

_STEP_RAD = np.radians(8)
_MOST_STEPS = 400
_MOST_ECCENTRICITY = 0.97


def smooth_path(seconds: Array, position_km: Array, velocity_km_s: Array) -> tuple[Array, Array]:
    """Times and positions about eight degrees of orbit apart. Good enough to draw, and no more.

    Between two samples, it blends the Kepler orbits through each. Unbound arcs stay straight.
    """
    radius = np.linalg.norm(position_km, axis=1)
    inverse_axis = 2 / radius - np.sum(velocity_km_s**2, axis=1) / GM
    momentum = np.linalg.norm(np.cross(position_km, velocity_km_s), axis=1)
    bound = 1 - momentum**2 * inverse_axis / GM < _MOST_ECCENTRICITY**2
    rate = momentum / radius**2
    turn = np.diff(seconds) * np.maximum(rate[:-1], rate[1:])
    steps = np.where(bound[:-1] & bound[1:], np.clip(np.ceil(turn / _STEP_RAD), 1, _MOST_STEPS), 1)
    knots = np.append(0, np.cumsum(steps))
    place = np.interp(np.arange(knots[-1] + 1), knots, np.arange(len(seconds)))
    left, weight = place.astype(int), place % 1
    times, path = np.interp(place, np.arange(len(seconds)), seconds), position_km[left]
    between = weight > 0
    forward, backward = (
        _coast(position_km[k], velocity_km_s[k], inverse_axis[k], times[between] - seconds[k])
        for k in (left[between], left[between] + 1)
    )
    path[between] = forward + weight[between, None] * (backward - forward)
    return times, path


def thinned(path: Array) -> NDArray[np.bool_]:
    """Which points to keep, so that a finely sampled path turns a few degrees between them."""
    size = np.linalg.norm(path, axis=1)
    # The wide loops fill the picture, so they get closer points for their size.
    scale = np.minimum(size[1:], size.max() / 8)
    turned = np.append(0, np.cumsum(np.linalg.norm(np.diff(path, axis=0), axis=1) / scale))
    step = np.clip(turned[-1] / 5000, _STEP_RAD / 8, _STEP_RAD)
    keep = np.diff(turned // step, prepend=-1) > 0
    keep[-1] = True
    return keep


def last_revolution(path: Array) -> NDArray[np.bool_]:
    direction = path / np.linalg.norm(path, axis=1, keepdims=True)
    turned = np.append(0, np.cumsum(np.linalg.norm(np.diff(direction, axis=0), axis=1)))
    return turned >= turned[-1] - 2 * np.pi - _STEP_RAD


def _coast(position: Array, velocity: Array, inverse_axis: Array, seconds: Array) -> Array:
    """Lagrange's f and g, from Kepler's equation in the change of eccentric anomaly."""
    motion = np.sqrt(GM * inverse_axis**3)
    ratio = np.linalg.norm(position, axis=1) * inverse_axis
    e_cos, e_sin = 1 - ratio, np.sum(position * velocity, axis=1) * np.sqrt(inverse_axis / GM)
    change = motion * seconds
    for _ in range(20):
        sine, cosine = np.sin(change), np.cos(change)
        excess = change - e_cos * sine + e_sin * (1 - cosine) - motion * seconds
        change = change - np.clip(excess / (1 - e_cos * cosine + e_sin * sine), -0.5, 0.5)
    f = 1 - (1 - np.cos(change)) / ratio
    g = seconds - (change - np.sin(change)) / motion
    return f[:, None] * position + g[:, None] * velocity
