"""From uniform numbers to a setting's values, and to attitudes."""

from datetime import datetime
from typing import Any

import numpy as np
from numpy.typing import NDArray

from campaign.settings import Settings
from campaign.settings.alternatives import Values, completed, tabled_partners
from campaign.settings.quantity import Choice, Dispersion, Normal, Sweep, Uniform, as_number
from models.mechanics.constants import DAY_S


def quantile(dispersion: Dispersion, u: NDArray[np.float64]) -> NDArray[np.float64]:
    match dispersion:
        case Uniform():
            low, high = as_number(dispersion.low), as_number(dispersion.high)
            return np.minimum(low + (high - low) * u, high)
        case Choice(values):
            index = np.minimum((u * len(values)).astype(int), len(values) - 1)
            return np.array([as_number(value) for value in values])[index]
        case Normal():
            return _normal_quantile(dispersion, u)


def median(value: Any, unset: float) -> NDArray[np.float64]:
    """Or a sweep's first value. For a study with no cases, such as `optimize`."""
    if isinstance(value, Dispersion):
        return quantile(value, np.array([0.5]))
    value = value.values[0] if isinstance(value, Sweep) else value
    return np.array([unset if value is None else as_number(value)])


def values_or_medians(settings: Settings, varied: Values) -> Values:
    """Every scalar: each case's own where `varied` has it, and otherwise its median."""
    size = len(next(iter(varied.values()), [0]))
    values = {
        key: varied[key] if key in varied else np.repeat(median(value, np.nan), size)
        for key, (_, value) in settings.scalars().items()
    }
    return completed(settings, values, {*varied, *tabled_partners(settings)})


def _normal_quantile(normal: Normal, u: NDArray[np.float64]) -> NDArray[np.float64]:
    from scipy.special import ndtri

    mean = as_number(normal.mean)
    sigma = normal.sigma * (DAY_S if isinstance(normal.mean, datetime) else 1)
    if normal.bounds is None or sigma == 0:
        return mean + sigma * ndtri(u)

    from scipy.stats import truncnorm

    low, high = map(as_number, normal.bounds)
    standard = truncnorm.ppf(u, (low - mean) / sigma, (high - mean) / sigma)
    return np.clip(mean + sigma * standard, low, high)


def random_eigenaxis(u: NDArray[np.float64]) -> NDArray[np.float64]:
    """The paper's attitudes: an axis uniform on the sphere, an angle uniform up to 180 degrees."""
    z, longitude, half_angle = 2 * u[:, 0] - 1, 2 * np.pi * u[:, 1], np.pi / 2 * u[:, 2]
    radius = np.sqrt(1 - z * z)
    axis = np.column_stack([radius * np.cos(longitude), radius * np.sin(longitude), z])
    return np.column_stack([np.cos(half_angle), np.sin(half_angle)[:, None] * axis])


def uniform_rotation(u: NDArray[np.float64]) -> NDArray[np.float64]:
    """Quaternions uniform over rotations, by Shoemake's method, with a positive scalar part."""
    first, second = np.sqrt(1 - u[:, 0]), np.sqrt(u[:, 0])
    a, b = np.pi * u[:, 1], 2 * np.pi * u[:, 2]
    return np.column_stack(
        [first * np.sin(a), first * np.cos(a), second * np.sin(b), second * np.cos(b)]
    )
