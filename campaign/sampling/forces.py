"""The natural forces that some settings name, for a state that coasts to its departure."""

from functools import partial

from campaign.sampling.distributions import values_or_medians
from campaign.settings import Settings
from models.environment.ephemeris import Ephemeris
from models.environment.gravity_file import gravity_field
from models.environment.orientation import sample_orientation
from models.errors import InputError
from models.trajectories.coast import SPACECRAFT_KEYS, Forces


def forces_of(settings: Settings) -> Forces:
    environment, medians = settings.environment, values_or_medians(settings, {})
    return Forces(
        partial(gravity_field, environment.gravity_file, environment.gravity_degree),
        partial(orientation, settings),
        environment.radiation_pressure,
        environment.terrain,
        {key: medians[key] for key in SPACECRAFT_KEYS},
    )


def orientation(settings: Settings, bodies: Ephemeris) -> Ephemeris:
    """The Moon's axes over the same segments."""
    environment = settings.environment
    try:
        return sample_orientation(bodies, environment.orientation_kernels, environment.body_frame)
    except InputError as error:
        raise InputError(f"environment.orientation_kernels: {error}") from None
